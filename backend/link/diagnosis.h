/*
 * Examines the way to one device, or to a broker: name lookup, TCP, TLS, login, subscription and
 * the first answer. It follows the real link, so it sees what every other command would see.
 */
#pragma once

#include "backend/core/site.h"

enum verdict {
	VERDICT_PASS,
	VERDICT_FAIL,
	VERDICT_SKIP
};

/* The owner fills in the first group of a zeroed one. */
struct diagnosis {
	struct device *device; /* a broker's is link->device */
	int64_t timeout;
	void (*ended)(void *context);
	void *context;

	bool done;
	enum outcome outcome;  /* answered, refused, unreachable or unknown */
	enum link_step failed; /* unless it is answered */
	char *text;	       /* the cause and the mend, or how the device answered */
	char *login_note;      /* what the driver said of its login, or NULL */

	struct request *request;
	struct timer deadline;
	int64_t end, asked;
	bool link_up, misconfigured;
};

/* Connects now if the link is not up. `ended` may be called at once. */
void diagnosis_start(struct diagnosis *diagnosis);
/* Ends it as its time-out would; `ended` follows soon. */
void diagnosis_cancel(struct diagnosis *diagnosis);
/* Only once it is done. */
void diagnosis_free(struct diagnosis *diagnosis);

/* Once it is done: appends words on a step. False if this kind of link has no such step. */
bool diagnosis_step(const struct diagnosis *diagnosis, enum link_step step, enum verdict *verdict,
		    struct buffer *text);
