/* Name lookup that never holds up the loop, nor the program's exit. */
#pragma once

#include <sys/socket.h>

#include "backend/loop/loop.h"

enum {
	LOOKUP_ADDRESSES = 8
};

struct address {
	struct sockaddr_storage socket;
	socklen_t length;
	char text[64]; /* numeric, without the port */
};

/* Embed a zeroed one in its owner, and cancel it before the owner is freed. */
struct lookup {
	struct address addresses[LOOKUP_ADDRESSES];
	size_t count;
	char problem[400]; /* when count is 0: the cause and the likely mend */

	struct loop *loop;
	struct lookup_job *job;
	struct timer timer;
	void (*done)(void *context);
	void *context;
};

/* Calls `done` once, on a later turn of the loop, unless it is cancelled first. */
void lookup_start(struct lookup *lookup, struct loop *loop, const char *host, int port,
		  void (*done)(void *context), void *context);
void lookup_cancel(struct lookup *lookup);
