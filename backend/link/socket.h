/* What every TCP connection shares: its settings, its ending, and the words for its failures. */
#pragma once

#include "backend/core/link.h"
#include "backend/loop/lookup.h"

/* Sees to it that the kernel never delivers a command long after it was given. */
void socket_tune(int fd);
/* The pending error of a socket, as an errno; 0 for none. */
int socket_error(int fd);
/* Unless orderly, unsent bytes are discarded. */
void socket_close(int fd, bool orderly);
/*
 * Closes in order once the peer has, so that a busy peer still reads our last bytes. It returns at
 * once; the program's exit waits up to a second for it.
 */
void socket_part(int fd);

/* How long to wait for address number `index` of a lookup. */
int64_t socket_connect_time(const struct lookup *lookup, size_t index);
/* Of two addresses' errors, the one that says more about the host. */
int socket_telling_error(int earlier, int later);
/* These fail the link. `error` is an errno; 0 means that the peer closed the connection. */
void socket_fail_connect(struct link *link, int error);
void socket_fail_lost(struct link *link, int error);
