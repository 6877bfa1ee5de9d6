/* The relay board's tables: points, actions, options and URL schemes. */
#include "backend/drivers/relay/board.h"

#define CHANNELS .first = 1, .last = RELAY_CHANNELS
#define CHANNEL_SPEC \
	{ \
		.type = SPEC_INTEGER, .min = 1, .max = RELAY_CHANNELS \
	}
#define SETTING (POINT_SETTING | POINT_WRITABLE)

#define OUTPUT_POINT \
	{ \
		.name = "out.#", .spec = { .type = SPEC_BOOL }, \
		.flags = POINT_WRITABLE | POINT_OUTPUT, CHANNELS, .code = PART_OUTPUTS \
	}
#define RULE_POINT(field) \
	.flags = SETTING, CHANNELS, .group = "rule", .code = RELAY_CODE(PART_RULE, field)
#define RULE_TIME .unit = "ms", .spec = { .type = SPEC_INTEGER, .max = UINT16_MAX * RELAY_TICK }
#define NET_POINT(field) \
	.flags = SETTING | POINT_ADDRESS | POINT_DISRUPTIVE, .group = "net", \
	.warning = N_("After its next boot the board answers only at the new address and port."), \
	.code = RELAY_CODE(PART_NET, field)
#define PORT_SPEC \
	{ \
		.type = SPEC_INTEGER, .min = 1, .max = UINT16_MAX \
	}

static const struct point_def points[] = {
	OUTPUT_POINT,
	{ .name = "in.#", .spec = { .type = SPEC_BOOL }, CHANNELS, .code = PART_INPUTS },
	{ .name = "out.#.name", .flags = SETTING, CHANNELS, .code = PART_OUTPUT_NAME },
	{ .name = "in.#.name", .flags = SETTING, CHANNELS, .code = PART_INPUT_NAME },
	{ .name = "in.#.mode",
	  .spec = { .type = SPEC_WORD, .words = relay_modes },
	  RULE_POINT(RULE_MODE) },
	{ .name = "in.#.output", .spec = CHANNEL_SPEC, RULE_POINT(RULE_OUTPUT) },
	{ .name = "in.#.debounce", RULE_TIME, RULE_POINT(RULE_DEBOUNCE) },
	{ .name = "in.#.delay_before", RULE_TIME, RULE_POINT(RULE_DELAY_BEFORE) },
	{ .name = "in.#.delay_after", RULE_TIME, RULE_POINT(RULE_DELAY_AFTER) },
	{ .name = "clock",
	  .label = N_("Clock"),
	  .flags = POINT_EXTRA | POINT_WRITABLE,
	  .code = PART_CLOCK },
	{ .name = "clock.drift",
	  .label = N_("Clock drift"),
	  .unit = "s",
	  .flags = POINT_EXTRA,
	  .code = PART_CLOCK },
	{ .name = "net.ip", .label = N_("IP address"), NET_POINT(NET_IP) },
	{ .name = "net.mask", .label = N_("Subnet mask"), NET_POINT(NET_MASK) },
	{ .name = "net.gateway", .label = N_("Default gateway"), NET_POINT(NET_GATEWAY) },
	{ .name = "net.dns", .label = N_("DNS server"), NET_POINT(NET_DNS) },
	{ .name = "net.port", .label = N_("Control port"), .spec = PORT_SPEC, NET_POINT(NET_PORT) },
	{ .name = "net.web_port",
	  .label = N_("Web port"),
	  .spec = PORT_SPEC,
	  NET_POINT(NET_WEB_PORT) },
	{
		.name = "timers",
		.label = N_("Timers"),
		.flags = SETTING | POINT_DISRUPTIVE,
		.warning = N_("This replaces every timer on the board."),
		.code = PART_TIMERS,
	},
	{ 0 },
};

static const struct point_def http_points[] = { OUTPUT_POINT, { 0 } };

#define TIMER_NUMBER \
	{ \
		"timer", { .type = SPEC_INTEGER, .min = 1, .max = RELAY_TIMERS_MAX }, \
			.listing = "timers" \
	}
#define TIMER_SETTINGS(may_be_left_out) \
	{ "output", CHANNEL_SPEC, .optional = (may_be_left_out), .keyed = true }, \
		{ "cycle", \
		  { .type = SPEC_WORD, .words = relay_cycles }, \
		  .optional = (may_be_left_out), \
		  .keyed = true }, \
		{ "start", .optional = true, .keyed = true }, \
		{ "end", .optional = true, .keyed = true }, \
		{ "on", .optional = true, .keyed = true }, \
		{ "period", .optional = true, .keyed = true }, \
	{ \
		"enabled", { .type = SPEC_BOOL }, .optional = true, .keyed = true \
	}

/* Both interfaces have these. */
// clang-format off
#define OUTPUT_ACTIONS \
	{ \
		.name = "toggle", \
		.help = N_("Switch outputs to their other state"), \
		.args = { { "output", CHANNEL_SPEC, .repeats = true } }, \
		.risk = RISK_CONTROL, \
		.flags = ACTION_UNDOABLE, \
		.check = relay_check_channels, \
		.run = relay_toggle, \
	}, \
	{ \
		.name = "pulse", \
		.help = N_("Switch an output on, then off again"), \
		.args = { { "output", CHANNEL_SPEC }, \
			  { "seconds", { .type = SPEC_DURATION, .min = 0.01, .max = 86400 } } }, \
		.risk = RISK_CONTROL, \
		.flags = ACTION_MUST_END | ACTION_UNDOABLE, \
		.run = relay_pulse, \
	}, \
	{ \
		.name = "all", \
		.help = N_("Switch every output on or off"), \
		.args = { { "state", { .type = SPEC_BOOL } } }, \
		.risk = RISK_DISRUPTIVE, \
		.flags = ACTION_UNDOABLE, \
		.run = relay_all, \
	}, \
	{ \
		.name = "only", \
		.help = N_("Switch these outputs on, and all others off"), \
		.args = { { "output", CHANNEL_SPEC, .repeats = true } }, \
		.risk = RISK_DISRUPTIVE, \
		.flags = ACTION_UNDOABLE, \
		.run = relay_only, \
	}, \
	{ \
		.name = "toggle-mask", \
		.help = N_("Toggle the outputs of a hex mask, in which 1 is output 1"), \
		.args = { { "mask" } }, \
		.risk = RISK_CONTROL, \
		.flags = ACTION_UNDOABLE, \
		.check = relay_check_mask, \
		.run = relay_toggle_mask, \
	}
// clang-format on

static const struct action_def actions[] = {
	OUTPUT_ACTIONS,
	{
		.name = "timers",
		.help = N_("List the timers"),
		.risk = RISK_QUERY,
		.run = relay_list_timers,
	},
	{
		.name = "timer-add",
		.help = N_("Add a timer; this restarts them all"),
		.args = { TIMER_SETTINGS(false) },
		.risk = RISK_CONTROL,
		.check = relay_check_timer_add,
		.run = relay_timer_add,
	},
	{
		.name = "timer-edit",
		.help = N_("Change a timer; this restarts them all"),
		.args = { TIMER_NUMBER, TIMER_SETTINGS(true) },
		.risk = RISK_CONTROL,
		.check = relay_check_timer_edit,
		.run = relay_timer_change,
	},
	{
		.name = "timer-delete",
		.help = N_("Delete a timer; this restarts the others"),
		.args = { TIMER_NUMBER },
		.risk = RISK_CONTROL,
		.run = relay_timer_delete,
	},
	{
		.name = "sync-clock",
		.help = N_("Set the board's clock to this computer's local time"),
		.risk = RISK_CONTROL,
		.run = relay_set_clock,
	},
	{
		.name = "reboot",
		.help = N_("Reboot the board"),
		.warning = N_("Outputs may drop while it starts, and new IP settings take effect."),
		.risk = RISK_DISRUPTIVE,
		.run = relay_reboot,
	},
	{
		.name = "raw",
		.help = N_("Send one frame as it is, and show the reply"),
		.warning = N_("A raw frame is not read back."),
		.args = { { "hex", .repeats = true } },
		.risk = RISK_DISRUPTIVE,
		.check = relay_check_raw,
		.run = relay_raw,
	},
	{ 0 },
};

static const struct action_def http_actions[] = { OUTPUT_ACTIONS, { 0 } };

static const struct word timer_units[] = { { 1, "ms", NULL }, { 1000, "s", NULL }, { 0 } };

static const struct option_def options[] = {
	{
		.name = "timer_unit",
		.help = N_("What a relay board counts a timer's on-time and period in"),
		.spec = { .type = SPEC_WORD, .words = timer_units },
		.fallback = "ms",
	},
	{ 0 },
};

/*
 * Another board may answer at the same address next time, so its quirks are learnt afresh. The
 * channels stay, for a conversation that has yet to report on them.
 */
static void forget(struct device *device)
{
	struct board *board = device->state;
	const char *unit = options_text(&device->options, "timer_unit");

	*board = (struct board){
		.wire = device->kind == &relay_http_kind ? &relay_http_wire : &relay_tcp_wire,
		.unit = word_by_text(timer_units, unit)->number,
		.counts = { board->counts[RELAY_OUTPUT], board->counts[RELAY_INPUT] },
		.outputs = board->outputs,
		.last_sent = -1,
		.timers_due = -1,
	};
}

static void summarise(struct device *device, struct buffer *out)
{
	const struct board *board = device->state;

	buffer_printf(out, _("%d/%d on"), __builtin_popcount(board->outputs),
		      MIN(board->counts[RELAY_OUTPUT], board->wire->readable));
}

int relay_channel_count(const struct device *device, enum relay_side side)
{
	const struct board *board = device->state;

	return board->counts[side];
}

bool relay_lacks(const struct device *device, enum relay_command command)
{
	const struct board *board = device->state;

	return device->kind == &relay_http_kind || board->lacks[command];
}

static const struct tile_def tile = { N_("Relays"), 10, { "out.#", "in.#" } };

const struct kind relay_kind = {
	.name = "relay",
	.label = N_("Relay board"),
	.points = points,
	.actions = actions,
	.tile = &tile,
	.silence_hint = N_(
		"The board takes only three connections, its control port is usually 2000, and older firmware ignores some commands."),
	.poll_period = SECOND,
	.state_size = sizeof(struct board),
	.init = forget,
	.lost = forget,
	.summary = summarise,
	.poll = relay_poll,
	.get = relay_get_points,
	.check_set = relay_check_set,
	.set = relay_set,
};

const struct kind relay_http_kind = {
	.name = "relay-http",
	.label = N_("Relay board over HTTP"),
	.points = http_points,
	.actions = http_actions,
	.tile = &tile,
	.silence_hint = N_("Check that this is the board's web port, which is usually 80."),
	.poll_period = 2 * SECOND,
	.state_size = sizeof(struct board),
	.init = forget,
	.lost = forget,
	.summary = summarise,
	.poll = relay_http_get,
	.get = relay_http_get,
	.set = relay_set_output,
};

/* Some requests have the size of their replies, and only the success bit tells them apart. */
static bool is_request(const uint8_t *data, size_t length)
{
	struct relay_frame frame;

	if (!relay_decode(data, length, &frame))
		return false;
	return relay_fits_request(&frame) && !(relay_fits_reply(&frame) && frame.success);
}

static const struct kind *const kinds[] = { &relay_kind, NULL };
static const struct scheme schemes[] = {
	{ "relay", "tcp", 2000, &relay_kind, "relay://HOST[:2000]" },
	{ 0 },
};

static const struct driver relay_driver = {
	.name = "relay",
	.kinds = kinds,
	.schemes = schemes,
	.options = options,
	.discoveries = relay_discoveries,
	.welcome = { "relay://HOST", N_("a relay board") },
	.split = relay_stream_split,
	.quiet_time = 400,
	.is_request = is_request,
	.binary = true,
	.claim = relay_claim,
	.receive = relay_receive,
	.describe = relay_describe,
};
REGISTER(drivers, relay_driver);

static const struct kind *const http_kinds[] = { &relay_http_kind, NULL };
static const struct scheme http_schemes[] = {
	{ "relay+http", "http", 80, &relay_http_kind, "relay+http://HOST[:80]" },
	{ 0 },
};

static const struct driver relay_http_driver = {
	.name = "relay-http",
	.kinds = http_kinds,
	.schemes = http_schemes,
	.claim = relay_http_claim,
	.receive = relay_http_receive,
	.describe = relay_http_describe,
};
REGISTER(drivers, relay_http_driver);
