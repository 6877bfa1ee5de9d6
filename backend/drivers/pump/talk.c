/* The steps that every conversation over MQTT is made of, and the ones that only read. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/mqtt.h"
#include "backend/util/text.h"

/* Settings change rarely and links are metered, but another client's override must show. */
#define CONFIG_REFRESH (10 * MINUTE)
#define SAMPLE_WAIT (2 * SECOND)

struct heading talk_heading(const struct device *device, struct message_id *id)
{
	const struct pump *pump = device->state;

	/* Nine characters, as in the document. Random, since other consoles see the same replies.
	 */
	snprintf(id->text, sizeof id->text, "f%08x", arc4random());
	return (struct heading){ station_of_id(device->id), pump->dialect, id->text,
				 loop_wall(device->site->loop) };
}

static bool send_message(struct talk *talk, enum topic topic, cJSON *message, bool write)
{
	struct station station = station_of_id(talk->request->device->id);
	char *name = pump_topic_format(&station, topic);
	char *text = cJSON_PrintUnformatted(message);
	bool sent = write ? request_write(talk->request, name, text, strlen(text))
			  : request_ask(talk->request, name, text, strlen(text));

	free(text);
	free(name);
	cJSON_Delete(message);
	return sent;
}

static bool answers(const struct pump_message *message, enum topic topic,
		    const struct message_id *id)
{
	return message->topic == topic && message->envelope.id && id->text[0] &&
	       !strcmp(message->envelope.id, id->text);
}

static void refuse(struct talk *talk, int code)
{
	const struct pump *pump = talk->request->device->state;
	bool stop_unsupported = code == 420 && pump->dialect == DIALECT_LATE &&
				talk->write.text[0] && talk->request->after &&
				!strcmp(talk->request->after, "stop");

	request_end(talk->request, OUTCOME_REFUSED,
		    stop_unsupported
			    ? _("The RTU answered %d (%s). Late builds have no remote stop.")
			    : _("The RTU answered %d (%s)."),
		    code, pump_code_text(code));
}

int64_t talk_after(const struct talk *talk, int64_t ms)
{
	return loop_now(talk->request->site->loop) + ms;
}

const struct pump_message *talk_receive(struct talk *talk, int64_t until)
{
	int64_t left = until - talk_after(talk, 0);
	const struct pump_message *message =
		left > 0 ? request_receive(talk->request, MIN(left, FOREVER)) : NULL;

	if (!message || !answers(message, TOPIC_SET_REPLY, &talk->write))
		return message;
	talk->accepted = message->envelope.code == REPLY_DONE;
	if (!talk->accepted)
		refuse(talk, message->envelope.code);
	return talk->accepted ? message : NULL;
}

bool talk_send_query(struct talk *talk, enum topic query, struct message_id *id)
{
	struct heading heading = talk_heading(talk->request->device, id);

	return send_message(talk, query, message_query(&heading), false);
}

const struct pump_message *talk_ask(struct talk *talk, enum topic query, int64_t ms)
{
	enum topic reply = query == TOPIC_CONFIG_GET ? TOPIC_CONFIG : TOPIC_SAMPLE;
	int64_t until = talk_after(talk, ms);
	const struct pump_message *message;
	struct message_id id = { "" };

	if (!talk_send_query(talk, query, &id))
		return NULL;
	while ((message = talk_receive(talk, until)))
		if (answers(message, reply, &id))
			return message;
	return NULL;
}

static bool is_done(struct talk *talk, const struct pump_message *reply)
{
	if (!reply)
		return false;
	if (!reply->envelope.code || reply->envelope.code == REPLY_DONE)
		return true;
	refuse(talk, reply->envelope.code);
	return false;
}

bool talk_read_within(struct talk *talk, enum topic query, int64_t ms)
{
	return is_done(talk, talk_ask(talk, query, ms));
}

bool talk_read(struct talk *talk, enum topic query)
{
	return talk_read_within(talk, query, FOREVER);
}

bool talk_write(struct talk *talk, enum topic topic, cJSON *message)
{
	talk->accepted = false;
	return send_message(talk, topic, message, true);
}

bool talk_write_setting(struct talk *talk, const char *key, const char *text)
{
	struct heading heading = talk_heading(talk->request->device, &talk->write);
	cJSON *message = message_set(&heading);

	message_add_setting(message, heading.dialect, key, text);
	return talk_write(talk, TOPIC_SET, message);
}

bool talk_await_reply(struct talk *talk, int64_t ms)
{
	int64_t until = talk_after(talk, ms);

	while (!talk->accepted && talk_receive(talk, until))
		continue;
	return request_alive(talk->request);
}

bool talk_timed_out(const struct talk *talk)
{
	return !talk->request->cancelled && request_time_left(talk->request) <= 0;
}

/* The first of the two answers, or NULL. */
static const struct pump_message *await_either(struct talk *talk, const struct message_id *sample,
					       const struct message_id *settings, int64_t ms)
{
	int64_t until = talk_after(talk, ms);
	const struct pump_message *message;

	while ((message = talk_receive(talk, until)))
		if (answers(message, TOPIC_SAMPLE, sample) ||
		    answers(message, TOPIC_CONFIG, settings))
			return message;
	return NULL;
}

/*
 * An RTU with no sample is silent when asked for one. It answers in order, so settings that were
 * asked for later and come first show that. It must happen twice, since a message may be lost.
 */
static bool read_sample(struct talk *talk)
{
	struct pump *pump = talk->request->device->state;
	int64_t patience = MIN(SAMPLE_WAIT, request_time_left(talk->request) / 3);
	const struct pump_message *reply = NULL;

	for (int round = 0; round < 2 && (!reply || reply->topic == TOPIC_CONFIG); round++) {
		struct message_id sample = { "" }, settings = { "" };

		if (!talk_send_query(talk, TOPIC_SAMPLE_GET, &sample))
			return false;
		reply = await_either(talk, &sample, &settings, patience);
		if (!reply && talk_send_query(talk, TOPIC_CONFIG_GET, &settings))
			reply = await_either(talk, &sample, &settings, FOREVER);
		if (!reply)
			return false;
		patience /= 4;
	}
	pump->telemetry.unsampled = reply->topic == TOPIC_CONFIG;
	return is_done(talk, reply);
}

/* A sample too old for the default limit may still be current at the RTU's own periods. */
static void judge_by_period(struct talk *talk)
{
	struct request *request = talk->request;
	const struct pump *pump = request->device->state;
	int64_t age = dating_age(pump->telemetry.dating.shown, loop_wall(request->site->loop));
	int64_t wait = request_time_left(request) / 3;

	if (!request->device->period && pump->telemetry.device_clock && age >= 15 * MINUTE &&
	    age <= 30 * MINUTE + CLOCK_TOLERANCE && talk_ask(talk, TOPIC_CONFIG_GET, wait))
		talk_ask(talk, TOPIC_SAMPLE_GET, wait);
}

void pump_get(struct request *request)
{
	struct talk talk = { .request = request };
	bool sample = !request->args.count && request->scope != SCOPE_SETTINGS;
	bool config = !request->args.count && request->scope != SCOPE_LIVE;

	LIST_EACH (&request->args, const struct argument, arg) {
		config |= text_starts(arg->name, CONFIG_PREFIX);
		sample |= !text_starts(arg->name, CONFIG_PREFIX);
	}
	if (config && !talk_read(&talk, TOPIC_CONFIG_GET))
		return;
	if (sample && !read_sample(&talk))
		return;
	if (!config)
		judge_by_period(&talk);
	telemetry_answer(&((struct pump *)request->device->state)->telemetry, request);
}

void pump_poll(struct request *request)
{
	const struct pump *pump = request->device->state;
	struct talk talk = { .request = request };

	/* A silent RTU must not keep a command waiting behind its poll. */
	request_give_turn(request, &request->device->turn);
	/* The settings come first, since their period says when a sample is stale. */
	if ((!pump->config_time || talk_after(&talk, 0) - pump->config_time > CONFIG_REFRESH) &&
	    !talk_read(&talk, TOPIC_CONFIG_GET))
		return;
	if (read_sample(&talk))
		request_answered(request);
}
