/* An FBox's newer firmware: typed tags in a template, on topics that the installer chose. */
#include <string.h>

#include "backend/sim/fbox.h"
#include "backend/util/text.h"

enum {
	DONE = 200,
	TOO_FREQUENT = 429,
	BAD_PARAMETER = 460,
};

static const char *topic_for(const struct sim *sim, const char *option)
{
	return json_string(sim->address, option);
}

static cJSON *typed_value(const struct tag *tag)
{
	double number;
	bool padded = tag->value[0] == '0' && tag->value[1] && tag->value[1] != '.';

	if (!strcmp(tag->value, "on") || !strcmp(tag->value, "off"))
		return cJSON_CreateBool(!strcmp(tag->value, "on"));
	if (!padded && strlen(tag->value) < 16 && text_to_number(tag->value, &number))
		return cJSON_CreateNumber(number);
	return cJSON_CreateString(tag->value);
}

static cJSON *stamped(const struct sim *sim)
{
	cJSON *message = cJSON_CreateObject();
	int64_t seconds = sim_clock(sim) / SECOND;

	cJSON_AddNumberToObject(message, "flexem_timestamp", (double)seconds);
	return message;
}

static cJSON *in_template(const struct sim *sim, struct tag *const *tags, size_t count)
{
	cJSON *message = stamped(sim);
	cJSON *group = sim_is(sim, "template", "nested") ? cJSON_AddObjectToObject(message, "plc")
							 : message;
	cJSON *list =
		sim_is(sim, "template", "list") ? cJSON_AddArrayToObject(message, "tags") : NULL;

	for (size_t i = 0; i < count; i++) {
		if (list) {
			group = cJSON_CreateObject();
			cJSON_AddItemToArray(list, group);
			cJSON_AddStringToObject(group, "name", tags[i]->name);
		}
		cJSON_AddItemToObject(group, list ? "value" : tags[i]->name,
				      tags[i]->is_bad ? cJSON_CreateNull() : typed_value(tags[i]));
	}
	return message;
}

void sim_newer_publish(struct sim *sim, struct tag *const *tags, size_t count)
{
	cJSON *message = in_template(sim, tags, count);

	cJSON_AddStringToObject(message, "flexem_password", "box-secret");
	sim_fbox_publish_part(sim, topic_for(sim, "data_topic"), message);
}

void sim_newer_alarm(struct sim *sim, struct tag *tag, bool raised)
{
	cJSON *message = in_template(sim, &tag, 1);

	cJSON_AddStringToObject(message, "flexem_alarm", raised ? "alarm" : "restore");
	sim_fbox_publish(sim, topic_for(sim, "alarm_topic"), message);
}

static void reply(struct sim *sim, const cJSON *request, cJSON *message)
{
	cJSON_AddItemToObject(message, "flexem_message_id",
			      cJSON_Duplicate(json_get(request, "flexem_message_id"), false));
	sim_fbox_publish(sim, topic_for(sim, "reply_topic"), message);
}

static void reply_result(struct sim *sim, const cJSON *request, int code)
{
	cJSON *message = stamped(sim);

	cJSON_AddNumberToObject(message, "flexem_error_code", code);
	cJSON_AddStringToObject(message, "flexem_message",
				code == DONE	       ? "success"
				: code == TOO_FREQUENT ? "Too many requests"
						       : "Request parameter error");
	reply(sim, request, message);
}

static void reply_info(struct sim *sim, const cJSON *request, const char *type)
{
	cJSON *message = cJSON_Parse(
		strcmp(type, "location")
			? "{\"flexem_mac\":\"02:00:00:00:00:83\",\"flexem_wireless\":4,"
			  "\"flexem_net_type\":2,\"flexem_fcs_ver\":\"1432\",\"flexem_fds_ver\":2310,"
			  "\"flexem_floader_ver\":1107,\"flexem_mqtt_ver\":\"1.2.9\","
			  "\"flexem_vnc_op_password\":\"box-secret\"}"
			: "{\"flexem_longitude\":121.5,\"flexem_latitude\":\"31.25\"}");

	cJSON_AddStringToObject(message, "flexem_info_type", type);
	cJSON_AddStringToObject(message, "flexem_sn",
				json_string(sim->address, "device") + strlen("fbox:"));
	reply(sim, request, message);
}

static bool write_typed(struct sim *sim, const char *name, const cJSON *item)
{
	const struct tag *tag = sim_fbox_tag(sim->state, name);
	cJSON *present = tag ? typed_value(tag) : NULL;
	bool fits = present && item &&
		    (cJSON_IsBool(present) ? cJSON_IsBool(item) : present->type == item->type);
	struct buffer value = { 0 };

	if (cJSON_IsBool(item))
		buffer_add_text(&value, cJSON_IsTrue(item) ? "on" : "off");
	else
		json_format(&value, item);
	if (fits)
		sim_fbox_write(sim, name, buffer_text(&value));
	buffer_free(&value);
	cJSON_Delete(present);
	return fits;
}

static bool write_tags(struct sim *sim, const cJSON *request)
{
	bool listed = sim_is(sim, "template", "list");
	const cJSON *group = listed				 ? json_get(request, "tags")
			     : sim_is(sim, "template", "nested") ? json_get(request, "plc")
								 : request;
	const cJSON *item;
	int written = 0;

	cJSON_ArrayForEach (item, group) {
		if (item->string && text_starts(item->string, "flexem_"))
			continue;
		if (!(listed ? write_typed(sim, json_string(item, "name"), json_get(item, "value"))
			     : write_typed(sim, item->string, item)))
			return false;
		written++;
	}
	return written;
}

static bool obey(struct sim *sim, const cJSON *request)
{
	struct fbox *box = sim->state;
	const cJSON *pause = json_get(request, "flexem_pause");
	const char *mode = json_string(request, "flexem_push_mode");
	int ms;

	if (cJSON_IsBool(pause)) {
		sim_fbox_pause(sim, cJSON_IsTrue(pause));
	} else if (json_integer(json_get(request, "flexem_push_interval"), &ms) && ms > 0) {
		sim_fbox_cycle(sim, ms);
	} else if (mode && (!strcmp(mode, "change") || !strcmp(mode, "interval"))) {
		box->changes = !strcmp(mode, "change");
		sim_event(sim, "mode", "push mode %s", mode);
	} else {
		return cJSON_IsTrue(json_get(request, "flexem_reboot"));
	}
	return true;
}

void sim_newer_receive(struct sim *sim, const char *topic, const char *payload)
{
	cJSON *request = json_parse(payload, strlen(payload), NULL);
	bool commands = !strcmp(topic, topic_for(sim, "command_topic"));
	bool writes = !strcmp(topic, topic_for(sim, "write_topic"));
	const char *info = json_string(request, "flexem_get_info");

	/* Where one topic serves both ways, it hears itself. */
	if (json_get(request, "flexem_timestamp") || json_get(request, "flexem_info_type")) {
		cJSON_Delete(request);
		return;
	}
	if (commands && info) {
		reply_info(sim, request, info);
	} else if (sim_faulty(sim, "busy") || sim_faulty(sim, "lying")) {
		reply_result(sim, request, sim_faulty(sim, "busy") ? TOO_FREQUENT : DONE);
	} else {
		bool done =
			(commands && obey(sim, request)) || (writes && write_tags(sim, request));

		reply_result(sim, request, done ? DONE : BAD_PARAMETER);
		if (commands && cJSON_IsTrue(json_get(request, "flexem_reboot")))
			sim_fbox_reboot(sim);
	}
	cJSON_Delete(request);
}

static void name_topic(struct sim *sim, const char *option, const char *fallback)
{
	const char *given = sim_text(sim, option);

	cJSON_AddStringToObject(sim->address, option, given ? given : fallback);
}

void sim_newer_start(struct sim *sim, const char *id)
{
	struct buffer usual = { 0 };

	buffer_printf(&usual, "fbox/%s/data", id);
	name_topic(sim, "data_topic", usual.data);
	buffer_clear(&usual);
	buffer_printf(&usual, "fbox/%s/write", id);
	name_topic(sim, "write_topic", usual.data);
	buffer_free(&usual);
	name_topic(sim, "alarm_topic", topic_for(sim, "data_topic"));
	name_topic(sim, "reply_topic", topic_for(sim, "data_topic"));
	name_topic(sim, "command_topic", topic_for(sim, "write_topic"));
	sim_subscribe(sim, "%s", topic_for(sim, "write_topic"));
	if (strcmp(topic_for(sim, "command_topic"), topic_for(sim, "write_topic")))
		sim_subscribe(sim, "%s", topic_for(sim, "command_topic"));
}
