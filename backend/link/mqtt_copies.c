/*
 * Where filters overlap, a broker may send a message once, or once for each filter. Copies are
 * dropped until messages show that this broker sends none, since a device may repeat itself too.
 */
#include <stdlib.h>

#include "backend/core/filters.h"
#include "backend/core/site.h"
#include "backend/link/mqtt_attempt.h"

enum {
	COPY_WITHIN = 100, /* ms */
	MOST_AWAITED = 64,
	LONE_PROOF = 3, /* messages without a copy, which show that the broker sends none */
	COPY_PROOF = 8, /* copies, after which one that is missing was merely late */
};

struct original {
	uint64_t hash;
	int64_t time;
	int copies; /* still to come */
};

void mqtt_forget_copies(struct mqtt *mqtt)
{
	list_free(&mqtt->copies.awaited, free);
	mqtt->copies.possible = false;
	mqtt->copies.dropped = mqtt->copies.lone = 0;
}

void mqtt_expect_copies(struct mqtt *mqtt)
{
	mqtt_forget_copies(mqtt);
	LIST_EACH (&mqtt->granted, const char, filter)
		for (size_t i = 0; i < filter_at && !mqtt->copies.possible; i++)
			mqtt->copies.possible = filters_overlap(filter, mqtt->granted.items[i]);
}

static int count_matches(const struct mqtt *mqtt, const char *topic)
{
	int count = 0;

	LIST_EACH (&mqtt->granted, const char, filter)
		count += filter_covers(filter, topic);
	return count;
}

static void give_up_overdue(struct mqtt *mqtt, int64_t now)
{
	struct list *awaited = &mqtt->copies.awaited;

	while (awaited->count) {
		struct original *oldest = awaited->items[0];

		if (now - oldest->time < COPY_WITHIN && awaited->count < MOST_AWAITED)
			return;
		list_remove(awaited, oldest);
		free(oldest);
		if (mqtt->copies.dropped < COPY_PROOF && ++mqtt->copies.lone >= LONE_PROOF)
			mqtt->copies.possible = false;
	}
}

static bool take_copy(struct mqtt *mqtt, uint64_t hash)
{
	LIST_EACH (&mqtt->copies.awaited, struct original, original) {
		if (original->hash != hash)
			continue;
		mqtt->copies.dropped += mqtt->copies.dropped < COPY_PROOF;
		if (!--original->copies) {
			list_remove(&mqtt->copies.awaited, original);
			free(original);
		}
		return true;
	}
	return false;
}

bool mqtt_is_copy(struct mqtt *mqtt, const struct mosquitto_message *message)
{
	int matches = message->retain ? 1 : count_matches(mqtt, message->topic);

	if (matches < 2)
		return false;
	struct original original = { message_hash(message->topic,
						  message->payload ? message->payload : "",
						  message->payloadlen),
				     loop_now(mqtt->link->site->loop), matches - 1 };

	give_up_overdue(mqtt, original.time);
	if (!mqtt->copies.possible)
		return false;
	if (take_copy(mqtt, original.hash))
		return true;
	list_add(&mqtt->copies.awaited, xmemdup(&original, sizeof original));
	return false;
}
