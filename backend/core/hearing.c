#include "backend/core/hearing.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/site.h"

#define ECHO_WITHIN (30 * SECOND)

struct echo {
	uint64_t hash;
	size_t length;
	int64_t time;
	const struct driver *driver; /* may be NULL */
};

const struct finding_def finding_commands_unheard = {
	.name = "commands-unheard",
	.advice = N_("Other clients' commands cannot be seen, and an answer that names no request "
		     "may be to one of theirs. To see them, let the account subscribe to the "
		     "command topics."),
};

bool link_hears_commands(const struct link *link, const struct driver *driver)
{
	const struct hearing *hearing = &link->hearing;

	if (!driver)
		return !hearing->barred.count && !hearing->withheld.count;
	return !list_has(&hearing->barred, driver) && !list_has(&hearing->withheld, driver);
}

uint64_t message_hash(const char *topic, const void *data, size_t length)
{
	return hash_bytes(topic, strlen(topic)) * 31 + hash_bytes(data, length);
}

static void expire_echoes(struct list *echoes, int64_t now)
{
	for (struct echo *oldest; echoes->count;) {
		oldest = echoes->items[0];
		if (now - oldest->time < ECHO_WITHIN)
			return;
		list_remove(echoes, oldest);
		free(oldest);
	}
}

void hearing_expect(struct link *link, const char *topic, const void *data, size_t length)
{
	struct echo echo = { message_hash(topic, data, length), length,
			     loop_now(link->site->loop) };

	expire_echoes(&link->hearing.echoes, echo.time);
	list_add(&link->hearing.echoes, xmemdup(&echo, sizeof echo));
}

static void note_echo(struct hearing *hearing, const struct driver *driver)
{
	if (list_remove(&hearing->awaited, driver) || list_remove(&hearing->withheld, driver))
		list_add(&hearing->echoed, (void *)driver);
}

bool hearing_is_echo(const struct frame *frame)
{
	struct hearing *hearing = &frame->link->hearing;

	if (!hearing->echoes.count || frame->retained)
		return false;
	expire_echoes(&hearing->echoes, loop_now(frame->link->site->loop));
	LIST_EACH (&hearing->echoes, struct echo, echo) {
		if (echo->length == frame->length &&
		    echo->hash == message_hash(frame->topic, frame->data, frame->length)) {
			note_echo(hearing, echo->driver);
			list_remove(&hearing->echoes, echo);
			free(echo);
			return true;
		}
	}
	return false;
}

/* An echo comes before the device can answer. One that is merely late puts the record right. */
void hearing_note(const struct frame *frame)
{
	struct hearing *hearing = &frame->link->hearing;
	void *driver = (void *)frame->driver;

	if (frame->outgoing && frame->role >= FRAME_QUERY && hearing->echoes.count) {
		struct echo *newest = hearing->echoes.items[hearing->echoes.count - 1];

		newest->driver = driver;
		if (!list_has(&hearing->echoed, driver) && !list_has(&hearing->awaited, driver) &&
		    !list_has(&hearing->withheld, driver))
			list_add(&hearing->awaited, driver);
	} else if (hearing->awaited.count && !frame->outgoing && !frame->retained &&
		   (frame->role == FRAME_REPLY || frame->role == FRAME_REPORT) &&
		   list_remove(&hearing->awaited, driver)) {
		list_add(&hearing->withheld, driver);
	}
}

void hearing_reset(struct hearing *hearing)
{
	hearing->subscribing = false;
	list_free(&hearing->echoes, free);
	list_free(&hearing->refused, free);
	list_free(&hearing->barred, NULL);
	list_free(&hearing->awaited, NULL);
	list_free(&hearing->withheld, NULL);
	list_free(&hearing->echoed, NULL);
}
