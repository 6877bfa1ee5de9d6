/* Bytes both ways on a non-blocking socket or serial port. */
#pragma once

#include "backend/core/link.h"

/* The owner fills in the first four members of a zeroed one. */
struct stream {
	struct link *link;
	bool is_socket;
	void (*received)(struct link *link, const void *data, size_t length);
	/* Called once. `error` is an errno, or 0 at the end of the input. */
	void (*ended)(struct link *link, int error);

	int fd;
	bool open, broken;
	struct buffer unsent;
};

/* Takes the descriptor. */
void stream_open(struct stream *stream, int fd);
/* Writes what it can now, and the rest later. False if nothing can have left. */
bool stream_write(struct stream *stream, const void *data, size_t length);
/* Unless orderly, unsent bytes are discarded. Does nothing if it is not open. */
void stream_close(struct stream *stream, bool orderly);
