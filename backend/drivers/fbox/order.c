/* Commands to newer firmware, and their results. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "backend/drivers/fbox/box.h"

/* For a result from a box that is not known to give any. */
#define RESULT_WAIT (3 * SECOND)

static int64_t now(const struct request *request)
{
	return loop_now(request->site->loop);
}

int fbox_new_id(const struct request *request)
{
	uint32_t chance;

	if (getrandom(&chance, sizeof chance, GRND_NONBLOCK) != sizeof chance)
		chance = (uint32_t)now(request);
	return (int)(chance % FBOX_LARGEST_ID) + 1;
}

bool fbox_gives_results(const struct device *device)
{
	const struct box *box = device->state;

	return box->result.count || options_given(&device->options, "reply_topic");
}

struct awaited fbox_expect_result(const struct request *request, int id)
{
	struct awaited awaited = { .count = fbox_of(request)->result.count, .sent = now(request) };

	if (id)
		snprintf(awaited.id.text, sizeof awaited.id.text, "%d", id);
	return awaited;
}

void fbox_hear_result(struct request *request, struct awaited *awaited)
{
	const struct box *box = fbox_of(request);
	const struct result *result = &box->result;
	bool news = result->count != awaited->count;
	bool named = *result->id.text && !strcmp(result->id.text, awaited->id.text);
	struct buffer words = { 0 };

	awaited->count = result->count;
	if (!news || awaited->done || !result->code ||
	    !fbox_ids_agree(awaited->id.text, result->id.text))
		return;
	if (!named && box->foreign_order && box->foreign_order > awaited->sent - RESULT_WAIT) {
		awaited->doubtful = true;
		return;
	}
	awaited->done = result->code == FBOX_DONE;
	if (awaited->done)
		return;
	fbox_result_format(&words, result->code);
	request_end(request, result->code >= 400 ? OUTCOME_REFUSED : OUTCOME_UNKNOWN,
		    _("the box answered: %s"), words.data);
	buffer_free(&words);
}

/* Takes the value. */
static bool send_order(struct request *request, const char *key, cJSON *value, int id, bool write)
{
	char *topic = fbox_topic_for(request->device, FBOX_FLAT_WRITE);
	cJSON *order = cJSON_CreateObject();
	struct buffer text = { 0 };

	cJSON_AddItemToObject(order, key, value);
	cJSON_AddNumberToObject(order, "flexem_message_id", id);
	bool sent = fbox_encode(request, &text, order) &&
		    (write ? request_write : request_ask)(request, topic, text.data, text.length);

	buffer_free(&text);
	free(topic);
	return sent;
}

bool fbox_read_info(struct request *request, const char *type, int64_t wait)
{
	const struct box *box = fbox_of(request);
	unsigned long count = box->infos.count;

	return send_order(request, "flexem_get_info", cJSON_CreateString(type),
			  fbox_new_id(request), false) &&
	       fbox_await_arrival(request, &box->infos, count, wait);
}

static void conclude(struct request *request, const struct awaited *awaited, bool answers)
{
	if (awaited->done)
		request_end(request, OUTCOME_ACCEPTED,
			    _("the box answered that it is done; this cannot be read back"));
	else if (awaited->doubtful)
		request_end(
			request, OUTCOME_UNKNOWN,
			_("another client sent a command at the same time, so the result may be theirs"));
	else if (!answers && request_alive(request))
		request_end(
			request, OUTCOME_SENT,
			_("no result came; if the box publishes them on a topic of their own, set reply_topic"));
}

void fbox_order(struct request *request, const struct change *change, const char *key, cJSON *value)
{
	/* A box may be gone before its answer to a reboot is out. */
	bool answers = fbox_gives_results(request->device) && strcmp(key, "flexem_reboot");
	int id = fbox_new_id(request);

	if (!guard_pass(request, change)) {
		cJSON_Delete(value);
		return;
	}
	struct awaited awaited = fbox_expect_result(request, id);
	int64_t until = now(request) +
			(answers ? FOREVER : MIN(RESULT_WAIT, request_time_left(request) / 2));

	if (!send_order(request, key, value, id, true))
		return;
	while (!awaited.done && fbox_hear(request, until))
		fbox_hear_result(request, &awaited);
	conclude(request, &awaited, answers);
}
