#include "backend/link/stream.h"

#include <errno.h>
#include <termios.h>
#include <unistd.h>

#include "backend/core/site.h"
#include "backend/link/socket.h"
#include "backend/util/limits.h"

static void ready(void *context, short revents);

static void watch(struct stream *stream)
{
	loop_watch(stream->link->site->loop, stream->fd,
		   stream->unsent.length ? POLLIN | POLLOUT : POLLIN, ready, stream);
}

/* A dead descriptor is always ready, so it leaves the loop at once. */
static void end(struct stream *stream, int error)
{
	stream->broken = true;
	loop_unwatch(stream->link->site->loop, stream->fd);
	stream->ended(stream->link, error);
}

/* Returns 0, or the errno that ends the stream. */
static int flush(struct stream *stream)
{
	struct buffer *unsent = &stream->unsent;

	if (!unsent->length)
		return 0;
	ssize_t count = stream->is_socket
				? send(stream->fd, unsent->data, unsent->length, MSG_NOSIGNAL)
				: write(stream->fd, unsent->data, unsent->length);

	if (count < 0)
		return errno == EAGAIN || errno == EINTR ? 0 : errno;
	buffer_drop(unsent, count);
	return 0;
}

static bool advance(struct stream *stream)
{
	int error = flush(stream);

	if (error)
		end(stream, error);
	else
		watch(stream);
	return !error;
}

static void ready(void *context, short revents)
{
	struct stream *stream = context;
	char data[16384];

	if ((revents & POLLOUT) && !advance(stream))
		return;
	if (!(revents & ~POLLOUT))
		return;
	ssize_t count = read(stream->fd, data, sizeof data);

	if (count > 0)
		stream->received(stream->link, data, count);
	else if (count < 0 && errno != EAGAIN && errno != EINTR)
		end(stream, errno);
	else if (count == 0 || (revents & (POLLHUP | POLLERR | POLLNVAL)))
		end(stream, 0);
}

void stream_open(struct stream *stream, int fd)
{
	stream->fd = fd;
	stream->open = true;
	stream->broken = false;
	watch(stream);
}

bool stream_write(struct stream *stream, const void *data, size_t length)
{
	if (!stream->open || stream->broken)
		return false;
	if (stream->unsent.length > LIMIT_PAYLOAD) {
		end(stream, ETIMEDOUT);
		return false;
	}
	buffer_add(&stream->unsent, data, length);
	return advance(stream);
}

void stream_close(struct stream *stream, bool orderly)
{
	if (!stream->open)
		return;
	orderly = orderly && !stream->broken && !flush(stream);
	loop_unwatch(stream->link->site->loop, stream->fd);
	if (stream->is_socket) {
		socket_close(stream->fd, orderly);
	} else {
		if (!orderly)
			tcflush(stream->fd, TCOFLUSH);
		close(stream->fd);
	}
	buffer_free(&stream->unsent);
	stream->open = false;
}
