/* The pump-station RTU on MQTT, in both dialects. */
#include "backend/sim/pump.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

enum {
	QUEUE = 256,
	PATIENCE = 20, /* reports without an acknowledgement before it reboots */
};

/* An address has no range. */
static const struct setting {
	const char *key, *factory;
	int least, most;
} settings[SETTINGS] = {
	[CYCLE] = { "CycleSet", "30", 1, 180 },
	[ACQUISITION] = { "AcquisitionSet", "5", 1, 30 },
	[CONTROL] = { "AutoControlSet", "0", 0, 2 },
	{ "AIPSet", "192.0.2.1", 0, 0 },
	{ "APortSet", "1883", 0, 65535 },
	{ "BIPSet", "192.0.2.2", 0, 0 },
	{ "BPortSet", "8080", 0, 65535 },
};

/* A key of the document as this build spells it. */
static struct stamp spell(const struct pump *pump, const char *key)
{
	struct stamp word = { 0 };

	text_copy(word.text, sizeof word.text, key);
	if (pump->late)
		word.text[0] = (char)tolower((unsigned char)key[0]);
	return word;
}

static const char *device_key(const struct pump *pump)
{
	return pump->late ? "deviceCode" : "deviceId";
}

const cJSON *sim_rtu_member(const cJSON *object, const char *key)
{
	return cJSON_GetObjectItemCaseSensitive(object, key);
}

const char *sim_rtu_text(const cJSON *object, const char *key, char text[TEXT])
{
	struct buffer buffer = { 0 };

	json_format(&buffer, sim_rtu_member(object, key));
	text_copy(text, TEXT, buffer_text(&buffer));
	buffer_free(&buffer);
	return text;
}

static char *topic_of(const struct pump *pump, const char *tail)
{
	return xformat("/sys/%s/%s/%s", pump->product, pump->device, tail);
}

cJSON *sim_rtu_message(const struct sim *sim)
{
	const struct pump *pump = sim->state;
	cJSON *message = cJSON_CreateObject();

	cJSON_AddStringToObject(message, "productKey", pump->product);
	cJSON_AddStringToObject(message, device_key(pump),
				sim_faulty(sim, "wrong-id") ? "SPARE" : pump->device);
	return message;
}

void sim_rtu_add_date(const struct sim *sim, cJSON *message)
{
	json_printf(message, spell(sim->state, "OperationDate").text, "%lld",
		    (long long)sim_clock(sim));
}

void sim_rtu_publish(struct sim *sim, const char *tail, cJSON *message)
{
	char *topic = topic_of(sim->state, tail);

	sim_publish_json(sim, topic, message);
	free(topic);
}

static void spoil(const struct sim *sim, cJSON *data)
{
	if (sim_faulty(sim, "wrong-type"))
		cJSON_ReplaceItemInObject(data, "COD", cJSON_CreateString("n/a"));
	if (sim_faulty(sim, "out-of-range"))
		cJSON_ReplaceItemInObject(data, "Ua", cJSON_CreateNumber(65535));
	if (sim_faulty(sim, "fraction"))
		cJSON_ReplaceItemInObject(data, "Ub", cJSON_CreateNumber(221.4));
}

static void take_sample(struct sim *sim)
{
	struct pump *pump = sim->state;

	cJSON_Delete(pump->newest.data);
	pump->newest = (struct record){ sim_clock(sim), well_sample(sim, &pump->well) };
	well_add_variables(sim, pump->newest.data, sim_text(sim, "variables"));
	spoil(sim, pump->newest.data);
}

static cJSON *record_message(const struct sim *sim, const struct record *record)
{
	const struct pump *pump = sim->state;
	cJSON *message = sim_rtu_message(sim);

	cJSON_AddStringToObject(message, "clientId", "0000001234");
	cJSON_AddStringToObject(message, "itemId", "SSXT.ph_waterin.F_CV");
	if (sim_is(sim, "timestamp", "on") && pump->late)
		json_printf(message, "timeStamp", "%lld", (long long)(record->time / SECOND));
	else if (sim_is(sim, "timestamp", "on"))
		cJSON_AddNumberToObject(message, "timeStamp", (double)record->time);
	cJSON_AddItemToObject(message, "data", cJSON_Duplicate(record->data, true));
	return message;
}

static void free_record(void *item)
{
	cJSON_Delete(((struct record *)item)->data);
	free(item);
}

static void drop_oldest(struct pump *pump)
{
	struct record *oldest = pump->queue.items[0];

	list_remove(&pump->queue, oldest);
	free_record(oldest);
}

static void enqueue(struct pump *pump, int64_t age)
{
	struct record *record = xcalloc(1, sizeof *record);

	*record = (struct record){ pump->newest.time - age, cJSON_Duplicate(pump->newest.data, 1) };
	if (pump->queue.count >= QUEUE)
		drop_oldest(pump);
	list_add(&pump->queue, record);
}

void sim_rtu_reboot(struct sim *sim)
{
	struct pump *pump = sim->state;

	sim_event(sim, "reboot", "rebooting");
	pump->shown = pump->stored;
	pump->repeats = 0;
	sim_client_pause(sim, sim_ms(sim, "boot"));
}

/* Plays the platform, whose acknowledgement comes back through the broker. */
static void acknowledge(struct sim *sim)
{
	const struct pump *pump = sim->state;
	char *topic = topic_of(pump, "telemetry/result");
	char *report = topic_of(pump, "telemetry/real_time_data");
	cJSON *message = cJSON_CreateObject();

	cJSON_AddStringToObject(message, "productKey", pump->product);
	cJSON_AddStringToObject(message, device_key(pump), pump->device);
	sim_rtu_add_date(sim, message);
	json_printf(message, "id", "platform");
	cJSON_AddNumberToObject(message, "code", 200);
	cJSON_AddStringToObject(message, "message", "success");
	cJSON_AddStringToObject(message, "topic", report);
	cJSON_AddObjectToObject(message, "data");
	char *text = cJSON_PrintUnformatted(message);

	sim_publish_as_other(sim, topic, text, false);
	cJSON_free(text);
	cJSON_Delete(message);
	free(report);
	free(topic);
}

static void send_oldest(struct sim *sim)
{
	struct pump *pump = sim->state;

	if (!pump->queue.count || !sim_online(sim) || sim_faulty(sim, "silent") ||
	    sim_faulty(sim, "mute"))
		return;
	if (pump->repeats++ >= PATIENCE) {
		sim_rtu_reboot(sim);
		return;
	}
	sim_rtu_publish(sim, "telemetry/real_time_data", record_message(sim, pump->queue.items[0]));
	if (sim_is(sim, "platform", "on") && !sim_faulty(sim, "no-ack"))
		acknowledge(sim);
}

static void report(struct sim *sim)
{
	enqueue(sim->state, 0);
	send_oldest(sim);
}

/* No id is compared: any acknowledgement removes the oldest record, sent or not. */
static void take_result(struct sim *sim, const cJSON *request, UNUSED const char *id)
{
	struct pump *pump = sim->state;
	int code;

	if (!pump->queue.count || !json_integer(sim_rtu_member(request, "code"), &code) ||
	    code != 200)
		return;
	drop_oldest(pump);
	pump->repeats = 0;
	sim_event(sim, "acknowledged", "acknowledged, %zu left", pump->queue.count);
	send_oldest(sim);
}

static void answer_telemetry(struct sim *sim, UNUSED const cJSON *request, const char *id)
{
	const struct pump *pump = sim->state;

	if (!pump->newest.data)
		return;
	cJSON *reply = record_message(sim, &pump->newest);

	cJSON_AddStringToObject(reply, pump->late ? "requestId" : "requestId ", id);
	sim_rtu_publish(sim, "telemetry/get_reply", reply);
}

static void answer_settings(struct sim *sim, UNUSED const cJSON *request, const char *id)
{
	const struct pump *pump = sim->state;
	cJSON *reply = sim_rtu_message(sim);

	cJSON_AddNumberToObject(reply, "status", 200);
	cJSON_AddStringToObject(reply, "requestId", id);
	cJSON *data = cJSON_AddObjectToObject(reply, "data");

	for (int i = 0; i < SETTINGS; i++) {
		const char *text = pump->shown.text[i];

		cJSON_AddItemToObject(data, spell(pump, settings[i].key).text,
				      settings[i].most && !pump->late
					      ? cJSON_CreateNumber(sim_argument(text))
					      : cJSON_CreateString(text));
	}
	cJSON_AddNumberToObject(data, spell(pump, "Rssi").text, 21 + (int)sim_noise(sim, 3));
	cJSON_AddStringToObject(data, "version", pump->version);
	sim_rtu_publish(sim, "config/get_reply", reply);
}

static bool setting_valid(const struct pump *pump, int index, const char *text)
{
	int most = index == CONTROL && pump->late ? 1 : settings[index].most;
	long number;

	if (!most)
		return sim_rtu_address_valid(text);
	return text_to_integer(text, &number) && number >= settings[index].least && number <= most;
}

/* A key in the wrong case is simply not found. */
static bool read_settings(const struct pump *pump, const cJSON *data, struct values *wanted)
{
	for (int i = 0; i < SETTINGS; i++) {
		struct stamp key = spell(pump, settings[i].key);

		if (sim_rtu_member(data, key.text) &&
		    !setting_valid(pump, i, sim_rtu_text(data, key.text, wanted->text[i])))
			return false;
	}
	if (pump->late)
		text_copy(wanted->text[CONTROL], TEXT, "0");
	return sim_argument(wanted->text[CYCLE]) >= sim_argument(wanted->text[ACQUISITION]);
}

static void store_settings(struct sim *sim, const struct values *wanted)
{
	struct pump *pump = sim->state;

	for (int i = 0; i < SETTINGS; i++)
		if (strcmp(pump->stored.text[i], wanted->text[i]))
			sim_event(sim, "setting", "%s set to %s", settings[i].key, wanted->text[i]);
	pump->stored = *wanted;
	pump->well.override = (int)sim_argument(wanted->text[CONTROL]);
	if (!sim_is(sim, "settings", "deferred") && !(pump->late && !sim_text(sim, "settings")))
		pump->shown = *wanted;
}

static void reset_settings(struct pump *pump)
{
	for (int i = 0; i < SETTINGS; i++)
		text_copy(pump->stored.text[i], TEXT, settings[i].factory);
	pump->shown = pump->stored;
	pump->well.override = WELL_AUTO;
}

static void send_code(struct sim *sim, const char *id, int code, const char *message)
{
	char *topic = topic_of(sim->state, "config/set");
	cJSON *reply = sim_rtu_message(sim);

	sim_rtu_add_date(sim, reply);
	cJSON_AddStringToObject(reply, "requestId", id);
	cJSON_AddNumberToObject(reply, "code", code);
	cJSON_AddStringToObject(reply, "message", message);
	cJSON_AddStringToObject(reply, "topic", topic);
	cJSON_AddObjectToObject(reply, "data");
	sim_rtu_publish(sim, "config/set_reply", reply);
	free(topic);
}

static void obey_settings(struct sim *sim, const cJSON *data, const struct values *wanted)
{
	struct pump *pump = sim->state;
	char text[TEXT];
	bool restart = !strcmp(sim_rtu_text(data, spell(pump, "Restart").text, text), "1");

	store_settings(sim, wanted);
	if (restart && sim_is(sim, "restart", "reset")) {
		sim_event(sim, "reset", "factory reset");
		reset_settings(pump);
	}
	if (restart || sim_is(sim, "settings", "reboot"))
		sim_rtu_reboot(sim);
}

static void change_settings(struct sim *sim, const cJSON *request, const char *id)
{
	const struct pump *pump = sim->state;
	const cJSON *data = sim_rtu_member(request, "data");
	struct values wanted = pump->stored;

	if (sim_faulty(sim, "busy")) {
		send_code(sim, id, 410, "too many requests");
	} else if (sim_faulty(sim, "refusing")) {
		send_code(sim, id, 500, "error");
	} else if (!cJSON_IsObject(data) || !read_settings(pump, data, &wanted)) {
		send_code(sim, id, 420, "request parameter error");
	} else {
		send_code(sim, id, 200, "success");
		if (!sim_faulty(sim, "lying"))
			obey_settings(sim, data, &wanted);
	}
}

static const struct route {
	const char *tail;
	void (*answer)(struct sim *sim, const cJSON *request, const char *id);
} routes[] = {
	{ "telemetry/get", answer_telemetry },	     { "telemetry/result", take_result },
	{ "config/get", answer_settings },	     { "config/set", change_settings },
	{ "upgrade/update", sim_rtu_begin_upgrade },
};

static int count_tokens(const cJSON *item)
{
	const cJSON *child;
	int count = item->string ? 2 : 1;

	cJSON_ArrayForEach (child, item) {
		count += count_tokens(child);
	}
	return count;
}

static const char *request_objection(const struct pump *pump, const struct route *route,
				     const cJSON *request)
{
	char text[TEXT];

	if (!cJSON_IsObject(request))
		return "not a JSON object";
	if (count_tokens(request) > (pump->late ? 32 : 20))
		return "too many tokens";
	if (strcmp(sim_rtu_text(request, "productKey", text), pump->product) ||
	    strcmp(sim_rtu_text(request, device_key(pump), text), pump->device))
		return "wrong identity";
	return route->answer == take_result || *sim_rtu_text(request, "id", text) ? NULL : "no id";
}

static void received(struct sim *sim, const char *topic, const char *payload, size_t length)
{
	cJSON *request = json_parse(payload, length, NULL);
	char id[TEXT];

	for (const struct route *route = routes; route < routes + COUNT(routes); route++) {
		if (!text_ends(topic, route->tail))
			continue;
		const char *objection = request_objection(sim->state, route, request);

		if (objection)
			sim_event(sim, "dropped", "dropped: %s", objection);
		else
			route->answer(sim, request, sim_rtu_text(request, "id", id));
	}
	cJSON_Delete(request);
}

static int64_t period(const struct sim *sim, const char *option, int setting)
{
	const struct pump *pump = sim->state;
	int64_t given = sim_ms(sim, option);

	return given ? given : (int64_t)sim_argument(pump->shown.text[setting]) * MINUTE;
}

static void tick(struct sim *sim, double seconds)
{
	struct pump *pump = sim->state;

	well_tick(sim, &pump->well, seconds);
	if (pump->newest.data &&
	    sim_every(sim, &pump->next_sample, period(sim, "sample", ACQUISITION)))
		take_sample(sim);
	if (sim->ready && sim_every(sim, &pump->next_report, period(sim, "report", CYCLE)) &&
	    pump->newest.data && !sim_faulty(sim, "no-reports"))
		report(sim);
	if (pump->upgrade.step && sim_online(sim) && loop_now(sim->loop) >= pump->upgrade.due)
		sim_rtu_advance_upgrade(sim);
}

static bool start(struct sim *sim, struct error *err)
{
	static const struct sim_session session = { .received = received };
	struct pump *pump = sim->state;
	const char *id = sim_topic_id(sim, "pump:", 2, err);

	if (!id || !sim_connect(sim, &session, err))
		return false;
	pump->device = text_copy(pump->product, sizeof pump->product, id) + strcspn(id, "/");
	*pump->device++ = '\0';
	pump->late = sim_is(sim, "dialect", "late");
	text_copy(pump->version, TEXT, sim_text(sim, "version"));
	well_start(sim, &pump->well);
	reset_settings(pump);
	take_sample(sim);
	for (int left = (int)sim_number(sim, "backlog"); left > 0; left--)
		enqueue(pump, left * 30 * MINUTE);
	if (sim_is(sim, "sampled", "off")) {
		cJSON_Delete(pump->newest.data);
		pump->newest.data = NULL;
	}
	for (size_t i = 0; i < COUNT(routes); i++)
		sim_subscribe(sim, "/sys/%s/%s", id, routes[i].tail);
	json_printf(sim->address, "device", "pump:%s", id);
	return true;
}

static void stop(struct sim *sim)
{
	struct pump *pump = sim->state;

	list_free(&pump->queue, free_record);
	cJSON_Delete(pump->newest.data);
}

static bool control_level(struct sim *sim, char **args, struct error *err)
{
	return well_set_level(&((struct pump *)sim->state)->well, args[0], err);
}

static bool control_alarm(struct sim *sim, char **args, UNUSED struct error *err)
{
	((struct pump *)sim->state)->well.alarm = (int)sim_argument(args[0]);
	return true;
}

static bool control_report(struct sim *sim, UNUSED char **args, UNUSED struct error *err)
{
	well_tick(sim, &((struct pump *)sim->state)->well, 0);
	take_sample(sim);
	report(sim);
	return true;
}

static const struct sim_option options[] = {
	{ "id", "PRODUCT/DEVICE", "XTWSCLC/JS", N_("Its id in the topics") },
	{ "dialect", "early|late", "early", N_("The firmware's generation") },
	{ "sample", "SECONDS", "1", N_("Time between samples; 0 follows AcquisitionSet") },
	{ "report", "SECONDS", "5", N_("Time between reports; 0 follows CycleSet") },
	{ "platform", "on|off", "on", N_("A platform acknowledges each report") },
	{ "backlog", "0..200", "0", N_("Old reports that are already queued") },
	{ "sampled", "on|off", "on", N_("It has a sample from the start") },
	{ "timestamp", "on|off", "on", N_("Reports carry their time") },
	{ "level", "NUMBER", "1.5", N_("The wet well's level at the start, in metres") },
	{ "variables", "NAME,...", NULL, N_("The installer's own keys") },
	{ "settings", "now|reboot|deferred", NULL, N_("When new settings take effect") },
	{ "restart", "reboot|reset", "reboot", N_("What Restart does") },
	{ "version", "TEXT", "1.0.1", N_("The firmware's version") },
	{ "step", "SECONDS", "0.5", N_("How long each step of an upgrade takes") },
	{ "boot", "SECONDS", "1", N_("How long a reboot takes") },
	{ 0 },
};

static const struct sim_fault faults[] = {
	{ .name = "pump-fault", .help = N_("The pump trips") },
	{ .name = "no-ack", .help = N_("The platform stops acknowledging reports") },
	{ .name = "no-reports", .help = N_("Stops reporting, but still answers") },
	{ .name = "wrong-id", .help = N_("Its payloads name another device") },
	{ .name = "wrong-type", .help = N_("Sends text where a number belongs") },
	{ .name = "out-of-range", .help = N_("Sends a voltage out of range") },
	{ .name = "fraction", .help = N_("Sends a voltage that is already scaled") },
	{ .name = "imbalance", .help = N_("One phase is weak") },
	{ .name = "flood", .help = N_("The wet well fills faster than the pump can empty it") },
	{ .name = "drift", .help = N_("Its clock is 47 minutes fast") },
	{ .name = "busy", .help = N_("Says that it is busy") },
	{ .name = "refusing", .help = N_("Refuses every write") },
	{ .name = "download-fails", .help = N_("An upgrade fails to download") },
	{ .name = "verify-fails", .help = N_("An upgrade fails its check") },
	{ .name = "upgrade-fails", .help = N_("An upgrade fails to start") },
	{ 0 },
};

static const struct sim_control controls[] = {
	{ "level", { "NUMBER" }, N_("Set the wet well's level, in metres"), control_level },
	{ "alarm", { "0..8" }, N_("Set FaultAlarm"), control_alarm },
	{ "report", { 0 }, N_("Sample and report now"), control_report },
	{ 0 },
};

static const struct sim_kind pump_sim = {
	.name = "pump",
	.help = N_("A pump-station RTU on MQTT"),
	.medium = &sim_client,
	.options = options,
	.faults = faults,
	.controls = controls,
	.state_size = sizeof(struct pump),
	.start = start,
	.stop = stop,
	.tick = tick,
};
REGISTER(sim_kinds, pump_sim);
