/* The tables of the RTU on a broker. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/mqtt.h"
#include "backend/util/text.h"

const struct word override_words[] = {
	{ OVERRIDE_NONE, "none", N_("level control") },
	{ OVERRIDE_START, "start", N_("remote start") },
	{ OVERRIDE_STOP, "stop", N_("remote stop") },
	{ 0 },
};

#define PERIOD(key, text, longest) \
	{ \
		.name = CONFIG_PREFIX key, .label = (text), .unit = "min", .group = "config", \
		.spec = { SPEC_INTEGER, 1, (longest) }, .code = CODE_NUMBER, \
		.flags = POINT_WRITABLE | POINT_SETTING \
	}
#define CHANNEL(key, text, role, ...) \
	{ \
		.name = CONFIG_PREFIX key, .label = (text), .group = "config", \
		.spec = { __VA_ARGS__ }, .code = (role), .warning = channel_warning, \
		.flags = POINT_WRITABLE | POINT_SETTING | POINT_ADDRESS | POINT_DISRUPTIVE \
	}

static const char channel_warning[] = N_(
	"With a wrong address the RTU leaves the broker, and only its serial port can bring it back.");

static const struct point_def points[] = {
	TELEMETRY_POINTS,
	PERIOD("CycleSet", N_("Publishing period"), 180),
	PERIOD("AcquisitionSet", N_("Acquisition period"), 30),
	CHANNEL("AIPSet", N_("Channel A address"), CODE_ADDRESS, .type = SPEC_TEXT),
	CHANNEL("APortSet", N_("Channel A port"), CODE_NUMBER, .type = SPEC_INTEGER, .max = 65535),
	CHANNEL("BIPSet", N_("Channel B address"), CODE_ADDRESS, .type = SPEC_TEXT),
	CHANNEL("BPortSet", N_("Channel B port"), CODE_NUMBER, .type = SPEC_INTEGER, .max = 65535),
	{ .name = PUMP_OVERRIDE,
	  .label = N_("Remote override"),
	  .spec = { .type = SPEC_WORD, .words = override_words },
	  .flags = POINT_WRITABLE | POINT_OUTPUT | POINT_EXTRA,
	  .code = CODE_OVERRIDE },
	{ .name = "config.Rssi",
	  .label = N_("Signal strength"),
	  .unit = "dB",
	  .spec.type = SPEC_INTEGER,
	  .flags = POINT_EXTRA,
	  .code = CODE_NUMBER },
	{ .name = "config.version",
	  .label = N_("Firmware version"),
	  .flags = POINT_VERSION,
	  .code = CODE_TEXT },
	{ 0 },
};

static void run_override(struct request *request)
{
	pump_override(request, request->action->code);
}

static const struct action_def actions[] = {
	{ .name = "start",
	  .help = N_("Start the pump, overriding the level control"),
	  .risk = RISK_CONTROL,
	  .flags = ACTION_UNDOABLE,
	  .code = OVERRIDE_START,
	  .run = run_override },
	{ .name = "stop",
	  .help = N_("Stop the pump, overriding the level control"),
	  .risk = RISK_CONTROL,
	  .flags = ACTION_UNDOABLE,
	  .code = OVERRIDE_STOP,
	  .run = run_override },
	{ .name = "release",
	  .help = N_("Give the pump back to the level control"),
	  .risk = RISK_CONTROL,
	  .flags = ACTION_UNDOABLE,
	  .code = OVERRIDE_NONE,
	  .run = run_override },
	WAITING_ACTION(pump_list_waiting),
	{ .name = "restart",
	  .help = N_("Restart the RTU, which may reset it to factory settings"),
	  .warning = N_(
		  "The vendor documents this as a factory reset: the RTU may lose every setting, its broker's address included. Take a snapshot first."),
	  .risk = RISK_DISRUPTIVE,
	  .run = pump_restart },
	{ .name = "upgrade",
	  .help = N_(
		  "Have the RTU download and run new firmware; FILE is a copy of what URL serves"),
	  .warning = N_("The RTU restarts, and reports nothing until the new firmware runs."),
	  .args = { { .name = "file", .spec.type = SPEC_FILE },
		    { .name = "url", .spec.type = SPEC_TEXT },
		    { .name = "version", .spec = { SPEC_TEXT, 1, 31 } } },
	  .risk = RISK_DISRUPTIVE,
	  .timeout = 600 * SECOND,
	  .check = pump_check_upgrade,
	  .run = pump_run_upgrade },
	{ 0 },
};

static const struct word dialects[] = {
	{ DIALECT_UNKNOWN, "auto", NULL },
	{ DIALECT_EARLY, "early", NULL },
	{ DIALECT_LATE, "late", NULL },
	{ 0 },
};

static const struct option_def options[] = {
	{ .name = "dialect",
	  .help = N_("The spelling of a pump RTU's keys; auto learns it from what the RTU sends"),
	  .spec = { .type = SPEC_WORD, .words = dialects },
	  .fallback = "auto" },
	{ .name = "ack",
	  .help = N_("Acknowledge a pump RTU's reports, which removes them from its queue"),
	  .spec.type = SPEC_BOOL,
	  .fallback = "off" },
	{ .name = "scale",
	  .help = N_("Divide a pump RTU's readings by ten, as its protocol says"),
	  .spec.type = SPEC_BOOL,
	  .fallback = "on" },
	{ .name = "device_clock",
	  .help = N_("Age a pump RTU's samples by their own time stamps"),
	  .spec.type = SPEC_BOOL,
	  .fallback = "on" },
	{ 0 },
};

static void init(struct device *device)
{
	struct pump *pump = device->state;
	const struct word *dialect =
		word_by_text(dialects, options_text(&device->options, "dialect"));

	telemetry_init(&pump->telemetry, device);
	pump->dialect = dialect ? dialect->number : DIALECT_UNKNOWN;
	pump->dialect_fixed = pump->dialect != DIALECT_UNKNOWN;
	pump->acknowledging = options_bool(&device->options, "ack");
}

static void lost(struct device *device)
{
	struct pump *pump = device->state;

	acknowledge_cancel(device);
	cJSON_Delete(pump->write);
	pump->write = NULL;
	pump->copies = 0;
	pump->config_time = 0;
}

static void summary(struct device *device, struct buffer *out)
{
	telemetry_summary(device, out);
	if (point_good(device, PUMP_OVERRIDE) && pump_number(device, PUMP_OVERRIDE) > OVERRIDE_NONE)
		buffer_add_text(out, _(", override"));
}

const struct tile_def pump_tile = { N_("Pumps"), 20, { "CurrentLiquidLevel", "Ia" } };

const struct kind pump_kind = {
	.name = "pump",
	.label = N_("Pump station"),
	.id_form = "pump:PRODUCT/DEVICE",
	.points = points,
	.other_points = &variable_point,
	.actions = actions,
	.tile = &pump_tile,
	.silence_hint = N_(
		"The RTU may be offline or restarting. It also drops a request in silence if the product key, the device id or the dialect is wrong."),
	.poll_period = MINUTE,
	.state_size = sizeof(struct pump),
	.init = init,
	.release = lost,
	.lost = lost,
	.summary = summary,
	.poll = pump_poll,
	.get = pump_get,
	.check_set = pump_check_set,
	.set = pump_set,
};

const struct pump_upgrade *pump_upgrade(const struct device *device)
{
	const struct pump *pump = device->state;

	return &pump->upgrade;
}

const char *pump_dialect(const struct device *device)
{
	const struct pump *pump = device->state;

	return dialect_name(pump->dialect);
}

static void add_level(struct buffer *filter, const char *glob, size_t length)
{
	if (!length || strcspn(glob, "*?[\\+#") < length)
		buffer_add_text(filter, "/+");
	else
		buffer_printf(filter, "/%.*s", (int)length, glob);
}

static void topics(struct link *link UNUSED, const char *pattern, struct list *filters)
{
	static const char *const branches[] = { "telemetry/+",	       "config/+",
						"upgrade/+",	       "telemetry/real_time_data",
						"telemetry/get_reply", "config/get_reply",
						"config/set_reply",    "upgrade/progress" };
	bool ours = text_starts(pattern, "pump:");
	size_t literal = strcspn(pattern, "*?[\\");
	const char *path = ours ? pattern + strlen("pump:") : "*";
	size_t product = strcspn(path, "/");
	const char *device = path[product] ? path + product + 1 : "*";
	struct buffer base = { 0 };

	if (!ours && (!pattern[literal] || strncmp(pattern, "pump:", literal)))
		return;
	add_level(&base, path, product);
	add_level(&base, device, strcspn(device, "/"));
	for (size_t i = 0; i < COUNT(branches); i++)
		list_add(filters, xformat("/sys%s/%s", base.data, branches[i]));
	buffer_free(&base);
}

/* Other makers have topics such as config/set too, so only a report counts without the level sys.
 */
static bool resembles(const char *topic, const char *payload UNUSED, struct buffer *mend)
{
	const char *start = topic + strlen(topic);
	struct station station;
	enum topic which;

	for (int levels = 0; start > topic && (start[-1] != '/' || ++levels < 4);)
		start--;
	if (!strstr(start, "/telemetry/") && !strstr(start, "/config/") &&
	    !strstr(start, "/upgrade/"))
		return false;
	char *usual = xformat("/sys/%s", start);
	bool fits =
		pump_topic_parse(usual, &station, &which) &&
		(which == TOPIC_REPORT || (start - topic >= 4 && text_starts(start - 4, "sys/")));

	if (fits)
		buffer_printf(
			mend,
			_("It looks like pump:%.*s, which is heard only on %s. Have the broker or its bridge map the prefix \"%.*s\" to \"/sys/\", or connect to the RTU's own broker."),
			(int)station.length, station.path, usual, (int)(start - topic), topic);
	free(usual);
	return fits;
}

const struct driver pump_driver = {
	.name = "pump",
	.kinds = (const struct kind *const[]){ &pump_kind, NULL },
	.options = options,
	.topics = topics,
	.resembles = resembles,
	.claim = pump_claim,
	.receive = pump_receive,
	.describe = pump_describe,
};
REGISTER(drivers, pump_driver);
