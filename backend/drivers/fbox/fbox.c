/* The FBox's tables: points, actions and options. */
#include <string.h>

#include "backend/drivers/fbox/box.h"
#include "backend/util/text.h"

static const struct point_def points[] = {
	{
		.name = POINT_PAUSED,
		.label = N_("Paused"),
		.spec = { .type = SPEC_BOOL },
		.flags = POINT_WRITABLE | POINT_OUTPUT | POINT_EXTRA,
	},
	{
		.name = POINT_CYCLE,
		.label = N_("Publishing cycle"),
		.unit = "s",
		.spec = { .type = SPEC_INTEGER, .max = FBOX_LONGEST_CYCLE },
		.flags = POINT_WRITABLE | POINT_SETTING,
	},
	{ .name = POINT_SIGNAL, .label = N_("Signal strength"), .flags = POINT_EXTRA },
	{ .name = "box.network", .label = N_("Kind of network"), .flags = POINT_EXTRA },
	{ .name = POINT_LATITUDE, .label = N_("Latitude"), .flags = POINT_EXTRA },
	{ .name = POINT_LONGITUDE, .label = N_("Longitude"), .flags = POINT_EXTRA },
	{ .name = "box.serial",
	  .label = N_("Serial number"),
	  .flags = POINT_VERSION | POINT_EXTRA },
	{ .name = "box.mac", .label = N_("MAC address"), .flags = POINT_VERSION | POINT_EXTRA },
	{ .name = "box.version.fcs",
	  .label = N_("Fcs version"),
	  .flags = POINT_VERSION | POINT_EXTRA },
	{ .name = "box.version.fds",
	  .label = N_("Fds version"),
	  .flags = POINT_VERSION | POINT_EXTRA },
	{ .name = "box.version.floader",
	  .label = N_("Floader version"),
	  .flags = POINT_VERSION | POINT_EXTRA },
	{ .name = "box.version.mqtt",
	  .label = N_("MQTT client version"),
	  .flags = POINT_VERSION | POINT_EXTRA },
	{ 0 },
};

static const struct word push_modes[] = { { 0, "interval", NULL }, { 1, "change", NULL }, { 0 } };

/* A box may be set up to send only the tags that changed. */
static const struct point_def tag = { .name = "TAG", .flags = POINT_WRITABLE | POINT_ON_CHANGE };

static const struct action_def actions[] = {
	{
		.name = "tags",
		.help = N_("List the box's tags"),
		.risk = RISK_QUERY,
		.run = fbox_list_tags,
	},
	{
		.name = "topics",
		.help = N_("List the topics that the box publishes and takes"),
		.risk = RISK_QUERY,
		.run = fbox_list_topics,
	},
	{
		.name = "pause",
		.help = N_("Stop publishing tags; alarm events go on"),
		.risk = RISK_CONTROL,
		.flags = ACTION_UNDOABLE,
		.code = true,
		.run = fbox_pause,
	},
	{
		.name = "resume",
		.help = N_("Publish tags again"),
		.risk = RISK_CONTROL,
		.flags = ACTION_UNDOABLE,
		.code = false,
		.run = fbox_pause,
	},
	{
		.name = "cycle",
		.help = N_("Set how often all tags, or these, are published; 0 is the default"),
		.args = {
			{ "seconds", { .type = SPEC_DURATION, .max = FBOX_LONGEST_CYCLE } },
			{ "tag", .optional = true, .repeats = true, .listing = "tags" },
		},
		.risk = RISK_CONTROL,
		.check = fbox_check_cycle,
		.run = fbox_cycle,
	},
	{
		.name = "push-mode",
		.help = N_("Make newer firmware publish in each cycle, or on change"),
		.args = { { "mode", { .type = SPEC_WORD, .words = push_modes } } },
		.risk = RISK_CONTROL,
		.run = fbox_push_mode,
	},
	{
		.name = "reboot",
		.help = N_("Reboot the box"),
		.warning = N_("It is away while it starts, and forgets the cycles of single tags."),
		.risk = RISK_DISRUPTIVE,
		.run = fbox_reboot,
	},
	{ 0 },
};

static const struct word encodings[] = {
	{ PAYLOAD_ASCII, "auto", NULL },
	{ PAYLOAD_UTF8, "utf-8", NULL },
	{ PAYLOAD_GBK, "gbk", NULL },
	{ 0 },
};

static const struct option_def options[] = {
	{
		.name = "fbox_prefix",
		.help = N_("The part of an FBox's topics before its serial number"),
		.fallback = "Topic/flexem/fbox/",
	},
	{
		.name = "fbox_encoding",
		.help = N_("The encoding of an FBox's payloads"),
		.spec = { .type = SPEC_WORD, .words = encodings },
		.fallback = "auto",
	},
	{
		.name = "data_topic",
		.help = N_(
			"The topics on which a newer FBox publishes tags, with a comma and a space between; {sn} stands for its serial number"),
		.spec = { .type = SPEC_TEXT, .min = 1, .max = 1024 },
	},
	{
		.name = "write_topic",
		.help = N_(
			"The topic on which a newer FBox takes writes; {sn} stands for its serial number"),
		.spec = { .type = SPEC_TEXT, .min = 1, .max = 1024 },
	},
	{
		.name = "alarm_topic",
		.help = N_(
			"The topics on which a newer FBox publishes alarms, if not with its tags"),
		.spec = { .type = SPEC_TEXT, .min = 1, .max = 1024 },
	},
	{
		.name = "reply_topic",
		.help = N_(
			"The topics on which a newer FBox publishes results and its status, if not with its tags"),
		.spec = { .type = SPEC_TEXT, .min = 1, .max = 1024 },
	},
	{
		.name = "command_topic",
		.help = N_("The topic on which a newer FBox takes commands, if not with writes"),
		.spec = { .type = SPEC_TEXT, .min = 1, .max = 1024 },
	},
	{
		.name = "write_template",
		.help = N_(
			"A newer FBox's JSON for a write, with {name}, {value} and perhaps {id}, if not as it reports"),
		.spec = { .type = SPEC_TEXT, .min = 1, .max = 1024 },
	},
	{ 0 },
};

static void init(struct device *device)
{
	struct box *box = device->state;

	box->encoding =
		word_by_text(encodings, options_text(&device->options, "fbox_encoding"))->number;
	box->fixed_encoding = box->encoding != PAYLOAD_ASCII;
}

static void release(struct device *device)
{
	fbox_forget_tags(device->state);
	fbox_forget_forms(device->state);
}

static void summarise(struct device *device, struct buffer *out)
{
	const struct box *box = device->state;
	size_t own = 0;

	for (const struct point_def *def = points; def->name; def++)
		own += point_find(device, def->name) != NULL;
	if (box->paused)
		buffer_add_text(out, _("paused"));
	else if (device->points.count - own == 1)
		buffer_add_text(out, _("1 tag"));
	else
		buffer_printf(out, _("%zu tags"), device->points.count - own);
}

static const struct tile_def tile = { N_("FBox tags"), 50, .lists_other_points = true };

const struct kind fbox_kind = {
	.name = "fbox",
	.label = N_("FBox"),
	.id_form = "fbox:SN",
	.points = points,
	.other_points = &tag,
	.actions = actions,
	.tile = &tile,
	.silence_hint = N_(
		"The box may be off line or paused, or the serial number or fbox_prefix may be wrong; newer firmware needs data_topic."),
	.poll_period = MINUTE,
	.state_size = sizeof(struct box),
	.init = init,
	.release = release,
	.summary = summarise,
	.poll = fbox_poll,
	.get = fbox_get,
	.check_set = fbox_check_set,
	.set = fbox_set,
};

static bool resembles(const char *topic, const char *payload, struct buffer *mend)
{
	const char *name = strrchr(topic, '/');
	const char *end = name ? name - MIN(name - topic, (ptrdiff_t)strlen("/system")) : topic;

	if (end > topic && text_starts(end, "/system/") &&
	    fbox_topic_find(name + 1) != FBOX_OTHER) {
		const char *slash = memrchr(topic, '/', end - topic);
		const char *serial = slash ? slash + 1 : topic;

		buffer_printf(mend,
			      _("It looks like fbox:%.*s. Set fbox_prefix=%.*s on the broker."),
			      (int)(end - serial), serial, (int)(serial - topic), topic);
		return true;
	}
	if (!strstr(payload, "\"flexem_"))
		return false;
	buffer_printf(mend, _("It looks like a newer FBox. Set data_topic=%s on the broker."),
		      topic);
	return true;
}

static const struct kind *const kinds[] = { &fbox_kind, NULL };

static const struct driver fbox_driver = {
	.name = "fbox",
	.kinds = kinds,
	.options = options,
	.topics = fbox_filters,
	.resembles = resembles,
	.claim = fbox_claim,
	.receive = fbox_receive,
	.describe = fbox_describe,
};
REGISTER(drivers, fbox_driver);
