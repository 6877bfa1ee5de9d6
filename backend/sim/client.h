/* The medium of the simulators that talk through an MQTT broker. It reconnects by itself. */
#pragma once

#include "backend/sim/sim.h"

struct sim_session {
	void (*connected)(struct sim *sim); /* optional; each time that it has subscribed */
	/* The payload is followed by a NUL. */
	void (*received)(struct sim *sim, const char *topic, const char *payload, size_t length);
};

extern const struct sim_medium sim_client;

/*
 * Connects to the option `broker`, and sets the URL. The simulator is ready once the filters from
 * sim_subscribe(), which follows at once, have been granted.
 */
bool sim_connect(struct sim *sim, const struct sim_session *session, struct error *err);
void sim_subscribe(struct sim *sim, const char *format, ...) PRINTF(2, 3);
const struct list *sim_filters(const struct sim *sim);
/* Queues a message for the kind, as if it came from the broker on one of those filters. */
void sim_receive(struct sim *sim, const char *topic, const void *data, size_t length);
/* Leaves the broker for a time, as in a reboot. */
void sim_client_pause(struct sim *sim, int64_t ms);
bool sim_online(const struct sim *sim);

/* As the device, and so subject to its faults. Nothing is kept while it is offline. */
void sim_publish(struct sim *sim, const char *topic, const void *data, size_t length);
/* Takes the message. */
void sim_publish_json(struct sim *sim, const char *topic, cJSON *message);
/* As some other client of the broker would. */
void sim_publish_as_other(struct sim *sim, const char *topic, const char *text, bool retain);

/* The option `id` without the kind's prefix, if it has `parts` levels that suit a topic. */
const char *sim_topic_id(const struct sim *sim, const char *prefix, int parts, struct error *err);
