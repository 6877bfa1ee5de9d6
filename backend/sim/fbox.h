/* What the two halves of the FBox simulator share: fbox.c, and fbox_newer.c for the templates. */
#pragma once

#include "backend/sim/client.h"

enum {
	TEXT = 64
};

struct tag {
	char name[TEXT], value[TEXT], sent[TEXT];
	double usual, swing;
	bool is_float, is_bad;
	int cycle; /* its own, or 0 */
	int64_t next;
	char written[TEXT]; /* on its way to the PLC until `arrives` */
	int64_t arrives;
};

struct fbox {
	char *base; /* the topics up to their last level */
	struct tag *tags;
	int count;
	bool old, flat, paused, alarmed, changes;
	int64_t cycle; /* ms */
	int64_t next_common, next_poll;
	struct list parts; /* messages that wait for the option gap */
	int64_t next_part;
};

/* Each takes the message. A part of a longer answer may be held back. */
void sim_fbox_publish(struct sim *sim, const char *topic, cJSON *message);
void sim_fbox_publish_part(struct sim *sim, const char *topic, cJSON *message);
struct tag *sim_fbox_tag(const struct fbox *box, const char *name);
void sim_fbox_write(struct sim *sim, const char *name, const char *value);
void sim_fbox_pause(struct sim *sim, bool paused);
void sim_fbox_cycle(struct sim *sim, int64_t ms);
void sim_fbox_reboot(struct sim *sim);

void sim_newer_start(struct sim *sim, const char *id);
void sim_newer_publish(struct sim *sim, struct tag *const *tags, size_t count);
void sim_newer_alarm(struct sim *sim, struct tag *tag, bool raised);
void sim_newer_receive(struct sim *sim, const char *topic, const char *payload);
