#include "backend/link/proof.h"

#include <arpa/inet.h>
#include <errno.h>
#include <unistd.h>

#include "backend/link/socket.h"

#define PROOF_TIME SECOND

enum {
	MOST_HEARD = 1024
};

void proving_stop(struct proving *proving)
{
	timer_stop(&proving->limit);
	buffer_free(&proving->heard);
	if (proving->fd < 0)
		return;
	loop_unwatch(proving->loop, proving->fd);
	close(proving->fd);
	proving->fd = -1;
}

static void finish(struct proving *proving, enum proof_result result)
{
	proving_stop(proving);
	proving->done(proving->context, result);
}

static void ran_out(void *context)
{
	struct proving *proving = context;

	finish(proving, proving->connected ? PROOF_DENIED : PROOF_UNREACHED);
}

static void readable(void *context, short revents UNUSED)
{
	struct proving *proving = context;
	struct buffer *heard = &proving->heard;
	char data[MOST_HEARD];
	ssize_t count = recv(proving->fd, data, sizeof data, 0);

	if (count < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	if (count > 0)
		buffer_add(heard, data, count);
	if (count > 0 && proving->proof->holds((const uint8_t *)heard->data, heard->length))
		finish(proving, PROOF_GIVEN);
	else if (count <= 0 || heard->length > MOST_HEARD)
		finish(proving, PROOF_DENIED);
}

static void writable(void *context, short revents UNUSED)
{
	struct proving *proving = context;
	struct buffer question = { 0 };
	int error = socket_error(proving->fd);

	if (error) {
		finish(proving, error == ECONNREFUSED || error == ECONNRESET ? PROOF_DENIED
									     : PROOF_UNREACHED);
		return;
	}
	proving->connected = true;
	proving->proof->ask(&question);
	send(proving->fd, question.data, question.length, MSG_NOSIGNAL);
	buffer_free(&question);
	loop_watch(proving->loop, proving->fd, POLLIN, readable, proving);
}

void proving_start(struct proving *proving, const char *address, int port)
{
	struct sockaddr_in to = { .sin_family = AF_INET, .sin_port = htons(port) };

	proving->fd = inet_pton(AF_INET, address, &to.sin_addr) == 1
			      ? socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)
			      : -1;
	bool begun =
		proving->fd >= 0 &&
		(!connect(proving->fd, (struct sockaddr *)&to, sizeof to) || errno == EINPROGRESS);

	if (begun)
		loop_watch(proving->loop, proving->fd, POLLOUT, writable, proving);
	timer_start(&proving->limit, proving->loop, begun ? PROOF_TIME : 0, ran_out, proving);
}
