/* The Flexem FBox: its PLC, the document's topics and the old alarm events. */
#include "backend/sim/fbox.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/sim/pack.h"
#include "backend/util/text.h"

enum {
	PER_MESSAGE = 50,
	FACTORY_CYCLE = 10,
	WATER = 1, /* indexes into the plan */
	PRESSURE = 2,
	LIMIT = 4,
	SETPOINT = 5,
};

/* A tag with a swing moves around its value. One with a point in its value is a 32-bit float. */
static const struct {
	const char *name, *value;
	double swing;
} plan[] = {
	{ "温度", "-2.6", 1.5 },
	{ "水温", "62.0", 6 },
	{ "pressure", "4.2", 0.5 },
	{ "flow rate", "118.0", 14 },
	{ "水温报警阈值", "80.0", 0 },
	{ "setpoint", "45.5", 0 },
	{ "电磁阀", "on", 0 },
	{ "气泵", "off", 0 },
	{ "#1c", "1", 0 },
	{ "gate", "0", 0 },
	{ "batch", "007", 0 },
	{ "meter", "89860412345678901234", 0 },
};

struct part {
	char *topic;
	cJSON *message;
};

void sim_fbox_publish(struct sim *sim, const char *topic, cJSON *message)
{
	const struct fbox *box = sim->state;
	char *text = cJSON_PrintUnformatted(message);
	struct buffer encoded = { 0 }, packed = { 0 };

	if (!box->old || !text_convert(&encoded, "GBK", "UTF-8", text, strlen(text))) {
		buffer_clear(&encoded);
		buffer_add_text(&encoded, text);
	}
	if (!sim_is(sim, "compress", "none"))
		sim_pack(&packed, &encoded, sim_is(sim, "compress", "gzip"));
	const struct buffer *payload = packed.length ? &packed : &encoded;

	sim_publish(sim, topic, payload->data, payload->length);
	buffer_free(&encoded);
	buffer_free(&packed);
	cJSON_free(text);
	cJSON_Delete(message);
}

static void free_part(void *item)
{
	struct part *part = item;

	free(part->topic);
	cJSON_Delete(part->message);
	free(part);
}

static void send_parts(struct sim *sim)
{
	struct fbox *box = sim->state;

	while (box->parts.count && loop_now(sim->loop) >= box->next_part) {
		struct part *part = box->parts.items[0];

		list_remove(&box->parts, part);
		sim_fbox_publish(sim, part->topic, part->message);
		part->message = NULL;
		free_part(part);
		box->next_part = loop_now(sim->loop) + sim_ms(sim, "gap");
	}
}

void sim_fbox_publish_part(struct sim *sim, const char *topic, cJSON *message)
{
	struct fbox *box = sim->state;
	struct part part = { xstrdup(topic), message };

	list_add(&box->parts, xmemdup(&part, sizeof part));
	if (box->parts.count > (size_t)box->count) { /* its link cannot keep up with its cycle */
		box->parts.count--;
		free_part(box->parts.items[box->parts.count]);
	}
	send_parts(sim);
}

static void publish(struct sim *sim, const char *name, cJSON *message)
{
	char *topic = xformat("%s/%s", ((const struct fbox *)sim->state)->base, name);

	if (!strcmp(name, "MonitorData") || !strcasecmp(name, "Taglist"))
		sim_fbox_publish_part(sim, topic, message);
	else
		sim_fbox_publish(sim, topic, message);
	free(topic);
}

static cJSON *add_named(cJSON *list, const char *key, const char *name)
{
	cJSON *entry = cJSON_CreateObject();

	cJSON_AddStringToObject(entry, key, name);
	cJSON_AddItemToArray(list, entry);
	return entry;
}

static void publish_named(struct sim *sim, struct tag *const *tags, size_t count)
{
	const struct fbox *box = sim->state;
	cJSON *message = cJSON_CreateObject();

	cJSON_AddStringToObject(message, box->old ? "time" : "Time", sim_date(sim, 0).text);
	cJSON *data = cJSON_AddArrayToObject(message, "Data");

	for (size_t i = 0; i < count; i++)
		cJSON_AddItemToObject(add_named(data, "name", tags[i]->name), "value",
				      tags[i]->is_bad ? cJSON_CreateNull()
						      : cJSON_CreateString(tags[i]->value));
	publish(sim, "MonitorData", message);
}

/* Empties the list. */
static void publish_tags(struct sim *sim, struct list *tags)
{
	const struct fbox *box = sim->state;
	struct tag twin = { .name = "setpoint", .value = "12.0" };

	box->tags[PRESSURE].is_bad = sim_faulty(sim, "bad-tag");
	if (sim_faulty(sim, "doubled") && !box->flat && list_has(tags, &box->tags[SETPOINT]))
		list_add(tags, &twin);
	for (size_t at = 0; at < tags->count && !box->paused; at += PER_MESSAGE)
		(box->flat ? sim_newer_publish : publish_named)(
			sim, (struct tag **)tags->items + at, MIN(tags->count - at, PER_MESSAGE));
	LIST_EACH (tags, struct tag, tag)
		memcpy(tag->sent, tag->value, TEXT);
	list_free(tags, NULL);
}

static void publish_now(struct sim *sim, UNUSED const char *payload)
{
	const struct fbox *box = sim->state;
	struct list tags = { 0 };

	for (int i = 0; i < box->count; i++)
		list_add(&tags, &box->tags[i]);
	publish_tags(sim, &tags);
}

struct tag *sim_fbox_tag(const struct fbox *box, const char *name)
{
	for (int i = 0; name && i < box->count; i++)
		if (!strcmp(box->tags[i].name, name))
			return &box->tags[i];
	return NULL;
}

void sim_fbox_write(struct sim *sim, const char *name, const char *value)
{
	struct tag *tag = sim_fbox_tag(sim->state, name);

	if (!tag || !value) {
		sim_event(sim, "dropped", "dropped: no such tag, or no value as a string");
		return;
	}
	text_copy(tag->written, TEXT, value);
	tag->arrives = loop_now(sim->loop) + sim_ms(sim, "plc");
}

static void write_named(struct sim *sim, const char *payload)
{
	cJSON *request = json_parse(payload, strlen(payload), NULL);
	const cJSON *first =
		cJSON_GetArrayItem(cJSON_GetObjectItemCaseSensitive(request, "Data"), 0);

	sim_fbox_write(sim, json_string(first, "name"), json_string(first, "value"));
	cJSON_Delete(request);
}

void sim_fbox_pause(struct sim *sim, bool paused)
{
	struct fbox *box = sim->state;

	if (box->paused == paused)
		return;
	box->paused = paused;
	if (!paused)
		sim_mend(sim, "paused");
	sim_event(sim, "pause", "%s", paused ? "paused" : "resumed");
}

static void set_pause(struct sim *sim, const char *payload)
{
	if (!strcmp(payload, "Enable") || !strcmp(payload, "Disable"))
		sim_fbox_pause(sim, !strcmp(payload, "Enable"));
}

void sim_fbox_cycle(struct sim *sim, int64_t ms)
{
	struct fbox *box = sim->state;

	box->cycle = ms;
	box->next_common = 0;
	sim_event(sim, "cycle", "cycle %g", (double)ms / SECOND);
}

static void set_cycle(struct sim *sim, const char *payload)
{
	long cycle;

	if (text_to_integer(payload, &cycle) && cycle >= 0 && cycle <= INT32_MAX)
		sim_fbox_cycle(sim, (cycle ? cycle : FACTORY_CYCLE) * SECOND);
}

static void set_tag_cycles(struct sim *sim, const char *payload)
{
	cJSON *request = json_parse(payload, strlen(payload), NULL);
	const cJSON *items = json_get(request, "item"), *item;
	int cycle, count, found = 0;

	if (json_integer(json_get(request, "cycle"), &cycle) && cycle >= 0 &&
	    json_integer(json_get(request, "num"), &count)) {
		cJSON_ArrayForEach (item, items) {
			struct tag *tag = sim_fbox_tag(sim->state, cJSON_GetStringValue(item));

			if (count-- <= 0 || !tag)
				continue;
			tag->cycle = cycle;
			tag->next = 0;
			found++;
		}
		sim_event(sim, "cycle", "cycle %d for %d tags", cycle, found);
	}
	cJSON_Delete(request);
}

void sim_fbox_reboot(struct sim *sim)
{
	const struct fbox *box = sim->state;

	for (int i = 0; i < box->count; i++)
		box->tags[i].cycle = 0;
	sim_event(sim, "reboot", "rebooting");
	sim_client_pause(sim, sim_ms(sim, "boot"));
}

/* Any payload will do, even none. */
static void reboot(struct sim *sim, UNUSED const char *payload)
{
	sim_fbox_reboot(sim);
}

static void get_info(struct sim *sim, const char *payload);

static const struct route {
	const char *name;
	bool writes;
	void (*run)(struct sim *sim, const char *payload);
} routes[] = {
	{ "WriteData", true, write_named },   { "GetInfo", false, get_info },
	{ "Reboot", true, reboot },	      { "Pause", true, set_pause },
	{ "MDataPubCycle", true, set_cycle }, { "MDataPubNow", false, publish_now },
	{ "MDPCS", true, set_tag_cycles }, /* last, since an old box lacks it */
};

static size_t route_count(const struct fbox *box)
{
	return COUNT(routes) - box->old;
}

static void publish_topics(struct sim *sim)
{
	static const char *const sent[] = { "MonitorData", "Status", "Taglist", "Topiclist",
					    "AlarmEvent" };
	const struct fbox *box = sim->state;
	cJSON *message = cJSON_CreateObject();

	cJSON_AddNumberToObject(message, "topicVer", 1);
	cJSON *list = cJSON_AddArrayToObject(message, "topicList");

	for (size_t i = 0; i < route_count(box); i++)
		json_printf(add_named(list, "topicname", routes[i].name), "type", "sub");
	for (size_t i = 0; i < COUNT(sent) - !box->old; i++)
		json_printf(add_named(list, "topicname", sent[i]), "type", "pub");
	publish(sim, box->old ? "TopicList" : "Topiclist", message);
}

static void publish_names(struct sim *sim)
{
	const struct fbox *box = sim->state;
	int count = box->count + sim_faulty(sim, "doubled");

	for (int at = 0; at < count; at += PER_MESSAGE) {
		cJSON *message = cJSON_CreateObject();

		cJSON_AddNumberToObject(message, "Version", box->old ? 1 : 10);
		cJSON *list = cJSON_AddArrayToObject(message, "list");

		for (int i = at; i < MIN(count, at + PER_MESSAGE); i++)
			add_named(list, "name", box->tags[i < box->count ? i : SETPOINT].name);
		publish(sim, box->old ? "taglist" : "Taglist", message);
	}
}

static void publish_status(struct sim *sim, const char *key, cJSON *value)
{
	cJSON *message = cJSON_CreateObject();

	cJSON_AddItemToObject(message, key, value);
	publish(sim, "Status", message);
}

static void get_info(struct sim *sim, const char *payload)
{
	const struct fbox *box = sim->state;

	if (!strcmp(payload, "Taglist"))
		publish_names(sim);
	else if (!strcmp(payload, "Topiclist"))
		publish_topics(sim);
	else if (!strcmp(payload, "Pause"))
		publish_status(sim, "Pause",
			       cJSON_CreateString(box->paused ? "Enable" : "Disable"));
	else if (!strcmp(payload, "MDataPubCycle"))
		publish_status(sim, "MDataPubCycle ",
			       cJSON_CreateNumber((double)box->cycle / SECOND));
}

static void received(struct sim *sim, const char *topic, const char *payload, size_t length)
{
	const struct fbox *box = sim->state;
	bool obeys = !sim_faulty(sim, "lying");
	struct buffer text = { 0 };

	/* An old box takes every byte as GBK, so a name sent in UTF-8 matches no tag. */
	if (box->old)
		text_convert(&text, "UTF-8", "GBK", payload, length);
	else
		buffer_add(&text, payload, length);
	if (box->flat)
		sim_newer_receive(sim, topic, buffer_text(&text));
	for (size_t i = 0; !box->flat && i < COUNT(routes); i++)
		if (!strcmp(topic + strlen(box->base) + 1, routes[i].name) &&
		    (obeys || !routes[i].writes))
			routes[i].run(sim, buffer_text(&text));
	buffer_free(&text);
}

static void store(struct sim *sim, struct tag *tag, const char *value)
{
	double number;

	text_copy(tag->value, TEXT, value);
	if (tag->is_float && text_to_number(value, &number) && fabs(number) < 1e9) {
		snprintf(tag->value, TEXT, number == floor(number) ? "%.1f" : "%f",
			 (double)(float)number);
		tag->usual = number;
	}
	tag->arrives = 0;
	sim_event(sim, "tag", "%s set to %s", tag->name, value);
}

static void poll_plc(struct sim *sim)
{
	const struct fbox *box = sim->state;
	double phase = (double)loop_now(sim->loop) / (12.0 * SECOND);
	double motion = !sim_is(sim, "still", "on");

	for (int i = 0; i < box->count; i++) {
		struct tag *tag = &box->tags[i];
		double heat = i == WATER && sim_faulty(sim, "overheat") ? 30 : 0;

		if (tag->swing)
			snprintf(tag->value, TEXT, "%.1f",
				 tag->usual + heat + motion * tag->swing * sin(phase + i) +
					 sim_noise(sim, tag->swing / 5));
	}
}

static void check_alarm(struct sim *sim)
{
	struct fbox *box = sim->state;
	const char *value = box->tags[WATER].value;

	if (!(box->old || box->flat) || !sim_online(sim) ||
	    box->alarmed == (sim_argument(value) > sim_argument(box->tags[LIMIT].value)))
		return;
	box->alarmed = !box->alarmed;
	if (box->flat) {
		sim_newer_alarm(sim, &box->tags[WATER], box->alarmed);
		return;
	}
	cJSON *message = cJSON_CreateObject();

	cJSON_AddStringToObject(message, "AlarmType", box->alarmed ? "AlarmEvent" : "AlarmRecover");
	cJSON_AddStringToObject(message, "time", sim_date(sim, 0).text);
	cJSON_AddStringToObject(message, "name", plan[WATER].name);
	cJSON_AddStringToObject(message, "content", "水温过高");
	cJSON_AddStringToObject(message, "value", value);
	publish(sim, "AlarmEvent", message);
}

static void tick(struct sim *sim, UNUSED double seconds)
{
	struct fbox *box = sim->state;
	bool common = sim_online(sim) && sim_every(sim, &box->next_common, box->cycle);
	bool all = !box->changes;
	struct list due = { 0 };

	if (sim_every(sim, &box->next_poll, SECOND))
		poll_plc(sim);
	for (struct tag *tag = box->tags; tag < box->tags + box->count; tag++) {
		if (tag->arrives && loop_now(sim->loop) >= tag->arrives)
			store(sim, tag, tag->written);
		if ((tag->cycle ? sim_every(sim, &tag->next, tag->cycle * SECOND) : common) &&
		    (all || strcmp(tag->value, tag->sent)))
			list_add(&due, tag);
	}
	publish_tags(sim, &due);
	send_parts(sim);
	check_alarm(sim);
}

static void make_tags(struct fbox *box)
{
	box->tags = xcalloc(box->count, sizeof *box->tags);
	for (int i = 0; i < box->count; i++) {
		struct tag *tag = &box->tags[i];
		bool planned = i < (int)COUNT(plan);

		snprintf(tag->name, TEXT, "tag%d", i + 1);
		snprintf(tag->value, TEXT, "%d.0", i + 1);
		if (planned) {
			text_copy(tag->name, TEXT, plan[i].name);
			text_copy(tag->value, TEXT, plan[i].value);
		}
		tag->swing = planned ? plan[i].swing : 2;
		tag->usual = sim_argument(tag->value);
		tag->is_float = strchr(tag->value, '.');
	}
}

static void command_as_other(struct sim *sim, const char *name, const char *text, bool retain)
{
	char *topic = xformat("%s/%s", ((const struct fbox *)sim->state)->base, name);

	sim_publish_as_other(sim, topic, text, retain);
	free(topic);
}

static void connected(struct sim *sim)
{
	if (sim_faulty(sim, "retained"))
		command_as_other(sim, "Pause", "Disable", true);
}

static bool start(struct sim *sim, struct error *err)
{
	static const struct sim_session session = { connected, received };
	struct fbox *box = sim->state;
	const char *id = sim_topic_id(sim, "fbox:", 1, err), *prefix = sim_text(sim, "prefix");

	if (!id || !sim_connect(sim, &session, err))
		return false;
	box->base = xformat("%s%s%s/system", prefix, text_ends(prefix, "/") ? "" : "/", id);
	box->old = sim_is(sim, "firmware", "old");
	box->flat = sim_is(sim, "firmware", "flat");
	box->cycle = (int64_t)sim_number(sim, "cycle") * SECOND;
	box->changes = sim_is(sim, "changes", "on");
	box->count = (int)sim_number(sim, "tags");
	make_tags(box);
	json_printf(sim->address, "device", "fbox:%s", id);
	if (box->flat)
		sim_newer_start(sim, id);
	for (size_t i = 0; !box->flat && i < route_count(box); i++)
		sim_subscribe(sim, "%s/%s", box->base, routes[i].name);
	return true;
}

static void stop(struct sim *sim)
{
	struct fbox *box = sim->state;

	list_free(&box->parts, free_part);
	free(box->base);
	free(box->tags);
}

static bool control_tag(struct sim *sim, char **args, struct error *err)
{
	struct tag *tag = sim_fbox_tag(sim->state, args[0]);

	if (!tag)
		return fail(err, ERR_USAGE, _("This box has no tag \"%s\""), args[0]);
	store(sim, tag, args[1]);
	return true;
}

/* Another client does it and then checks, so that anyone on the broker can see why. */
static void switch_paused(struct sim *sim, bool on)
{
	set_pause(sim, on ? "Enable" : "Disable");
	command_as_other(sim, "Pause", on ? "Enable" : "Disable", false);
	command_as_other(sim, "GetInfo", "Pause", false);
}

static void switch_doubled(struct sim *sim, UNUSED bool on)
{
	command_as_other(sim, "GetInfo", "Taglist", false);
}

static void switch_retained(struct sim *sim, bool on)
{
	command_as_other(sim, "Pause", on ? "Disable" : "", true);
}

static const struct sim_option options[] = {
	{ "id", "SN", "300216080083", N_("Its id in the topics") },
	{ "firmware", "new|old|flat", "new", N_("The firmware's generation") },
	{ "prefix", "TOPIC", "Topic/flexem/fbox", N_("The topics' part before the serial number") },
	{ "data_topic", "TOPIC", NULL, N_("Where a flat box publishes") },
	{ "write_topic", "TOPIC", NULL, N_("Where a flat box takes writes") },
	{ "alarm_topic", "TOPIC", NULL, N_("Where a flat box publishes alarms") },
	{ "reply_topic", "TOPIC", NULL, N_("Where a flat box answers") },
	{ "command_topic", "TOPIC", NULL, N_("Where a flat box takes commands") },
	{ "template", "flat|nested|list", "flat",
	  N_("Where a flat box puts its tags in a message") },
	{ "gap", "SECONDS", "0", N_("Time between the parts of a long answer") },
	{ "compress", "none|gzip|zlib", "none", N_("How it compresses its messages") },
	{ "tags", "6..30000", "12", N_("Number of tags") },
	{ "cycle", "1..86400", "10", N_("Seconds between messages") },
	{ "changes", "on|off", "off", N_("Send only the tags that changed") },
	{ "plc", "SECONDS", "0.3", N_("How long a write takes to reach the PLC") },
	{ "boot", "SECONDS", "1", N_("How long a reboot takes") },
	{ 0 },
};

static const struct sim_fault faults[] = {
	{ "paused", N_("Another client pauses the box"), switch_paused },
	{ "doubled", N_("Two tags have the same name"), switch_doubled },
	{ "bad-tag", N_("One tag has no value"), NULL },
	{ "overheat", N_("The water overheats, and an old or flat box sends an alarm event"),
	  NULL },
	{ "retained", N_("Another client leaves a retained command on the broker"),
	  switch_retained },
	{ "busy", N_("A flat box refuses commands as too frequent"), NULL },
	{ "drift", N_("Its clock is 47 minutes fast"), NULL },
	{ 0 },
};

static const struct sim_control controls[] = {
	{ "tag", { "NAME", "VALUE" }, N_("Change a tag at the PLC"), control_tag },
	{ 0 },
};

static const struct sim_kind fbox_sim = {
	.name = "fbox",
	.help = N_("A Flexem FBox"),
	.medium = &sim_client,
	.options = options,
	.faults = faults,
	.controls = controls,
	.state_size = sizeof(struct fbox),
	.start = start,
	.stop = stop,
	.tick = tick,
};
REGISTER(sim_kinds, fbox_sim);
