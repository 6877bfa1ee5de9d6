/*
 * What a broker lets a link hear. It hands our own publishes back, and they must not pass for
 * another client's. An account may also be kept from the command topics: the broker then refuses
 * their filters, or grants them and withholds every message, our own included.
 */
#pragma once

#include "backend/core/alarm.h"
#include "backend/core/frame.h"
#include "backend/util/list.h"

/* Of one connection. A zeroed one is empty. */
struct hearing {
	struct list echoes;  /* of our publishes, still expected */
	struct list refused; /* filters, as texts */
	bool subscribing;    /* the broker has yet to answer for some */
	/* Drivers, by what is known of their command topics. */
	struct list barred, awaited, withheld, echoed;
};

/*
 * False where other clients' commands to that driver's devices are known not to reach us, so that
 * hearing none means nothing. With a NULL driver: to the devices of any that can be heard at all.
 */
bool link_hears_commands(const struct link *link, const struct driver *driver);
/* Raised on the broker's own device when it grants only the topics that devices publish on. */
extern const struct finding_def finding_commands_unheard;

/* For the core. */
void hearing_expect(struct link *link, const char *topic, const void *data, size_t length);
/* Whether an incoming frame is the echo of one that we sent. */
bool hearing_is_echo(const struct frame *frame);
/* For each frame that a driver has claimed. */
void hearing_note(const struct frame *frame);
void hearing_reset(struct hearing *hearing);

uint64_t message_hash(const char *topic, const void *data, size_t length);
