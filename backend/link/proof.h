/* One question over TCP, by which a search makes sure of what it has found. */
#pragma once

#include "backend/loop/loop.h"
#include "backend/util/buffer.h"

struct proof {
	int port;
	void (*ask)(struct buffer *out);
	/* Whether all that has come so far holds the right answer. */
	bool (*holds)(const uint8_t *data, size_t length);
};

enum proof_result {
	PROOF_GIVEN,
	PROOF_DENIED,	 /* it refused the connection, or took it and gave no such answer */
	PROOF_UNREACHED, /* so nothing is known */
};

/* The owner fills in the first group of a zeroed one. */
struct proving {
	struct loop *loop;
	const struct proof *proof;
	/* Called once, within a second, and never from within proving_start(). */
	void (*done)(void *context, enum proof_result result);
	void *context;

	int fd;
	bool connected;
	struct buffer heard;
	struct timer limit;
};

/* Only a numeric IPv4 address can be reached. */
void proving_start(struct proving *proving, const char *address, int port);
/* After proving_start(), whether or not it is done. */
void proving_stop(struct proving *proving);
