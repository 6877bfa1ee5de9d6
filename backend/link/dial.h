/* Makes a TCP connection for a link: looks its host up, and tries each address in turn. */
#pragma once

#include "backend/link/socket.h"

/* Embed a zeroed one in its owner, and cancel it before the owner is freed. */
struct dial {
	struct link *link;
	struct lookup lookup;
	size_t index; /* the address being tried, or the one that worked */
	bool connecting;
	int fd, error;
	struct timer timer;
	void (*connected)(struct link *link, int fd);
};

/* On a later turn it either hands over a tuned, non-blocking socket or fails the link. */
void dial_start(struct dial *dial, struct link *link, void (*connected)(struct link *link, int fd));
/* Connects once more to the address that worked. It may fail the link at once. */
void dial_again(struct dial *dial, void (*connected)(struct link *link, int fd));
void dial_cancel(struct dial *dial);
