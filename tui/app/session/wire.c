#include "tui/app/session/wire.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
	HEAD = 1 + sizeof(uint32_t),
	LONGEST = 64 << 20
};

union passing {
	struct cmsghdr head;
	char space[CMSG_SPACE(2 * sizeof(int))];
};

static void ready(void *context, short revents);

static void watch(struct wire *wire)
{
	if (wire->ended)
		loop_unwatch(wire->loop, wire->fd);
	else
		loop_watch(wire->loop, wire->fd, POLLIN | (wire->out.length ? POLLOUT : 0), ready,
			   wire);
}

/* A peer that has gone may have left messages to read, so only reading ends the wire. */
static void write_some(struct wire *wire)
{
	while (wire->out.length) {
		ssize_t sent = send(wire->fd, wire->out.data, wire->out.length, MSG_NOSIGNAL);

		if (sent < 0 && (errno == EAGAIN || errno == EINTR))
			return;
		buffer_drop(&wire->out, sent < 0 ? wire->out.length : (size_t)sent);
	}
}

static void keep_passed(struct wire *wire, struct msghdr *message)
{
	const struct cmsghdr *head = CMSG_FIRSTHDR(message);
	size_t count = head && head->cmsg_type == SCM_RIGHTS
			       ? (head->cmsg_len - CMSG_LEN(0)) / sizeof(int)
			       : 0;

	for (size_t i = 0; i < count; i++) {
		int fd;

		memcpy(&fd, CMSG_DATA(head) + i * sizeof fd, sizeof fd);
		if (wire->passed_count < COUNT(wire->passed))
			wire->passed[wire->passed_count++] = fd;
		else
			close(fd);
	}
}

static void deliver(struct wire *wire)
{
	size_t at = 0;

	for (uint32_t length; !wire->ended && wire->in.length - at >= HEAD; at += HEAD + length) {
		const char *head = wire->in.data + at;

		memcpy(&length, head + 1, sizeof length);
		wire->ended = length > LONGEST;
		if (wire->in.length - at - HEAD < length)
			break;
		bool raw = *head == WIRE_KEYS || *head == WIRE_SCREEN || *head == WIRE_CAPTURE;
		/* Arguments and variables need not be UTF-8, which json_parse() insists on. */
		cJSON *fields = raw ? NULL : cJSON_ParseWithLength(head + HEAD, length);

		wire->heard(wire->context, &(struct wire_message){ (enum wire_type) * head,
								   head + HEAD, length, fields });
		cJSON_Delete(fields);
	}
	buffer_drop(&wire->in, at);
}

static void read_some(struct wire *wire)
{
	char bytes[64 << 10];
	union passing passing;
	struct msghdr message = { .msg_iov = &(struct iovec){ bytes, sizeof bytes },
				  .msg_iovlen = 1,
				  .msg_control = &passing,
				  .msg_controllen = sizeof passing };
	ssize_t length = recvmsg(wire->fd, &message, MSG_CMSG_CLOEXEC);

	if (length <= 0) {
		wire->ended = !length || (errno != EAGAIN && errno != EINTR);
		return;
	}
	keep_passed(wire, &message);
	buffer_add(&wire->in, bytes, length);
	deliver(wire);
}

static void ready(void *context, short revents)
{
	struct wire *wire = context;

	if (revents & POLLOUT) {
		write_some(wire);
		if (!wire->out.length && wire->drained)
			wire->drained(wire->context);
	}
	if (revents & ~POLLOUT)
		read_some(wire);
	watch(wire);
}

void wire_open(struct wire *wire, struct loop *loop, int fd)
{
	wire->loop = loop;
	wire->fd = fd;
	fcntl(fd, F_SETFL, O_NONBLOCK);
	watch(wire);
}

void wire_close(struct wire *wire)
{
	loop_unwatch(wire->loop, wire->fd);
	close(wire->fd);
	while (wire->passed_count)
		close(wire->passed[--wire->passed_count]);
	buffer_free(&wire->in);
	buffer_free(&wire->out);
}

void wire_flush(struct wire *wire, int64_t ms)
{
	int64_t deadline = clock_monotonic() + ms;

	while (wire->out.length && clock_monotonic() < deadline) {
		poll(&(struct pollfd){ wire->fd, POLLOUT, 0 }, 1, 50);
		write_some(wire);
	}
}

size_t wire_backlog(const struct wire *wire)
{
	return wire->out.length;
}

static void queue(struct wire *wire, enum wire_type type, const void *data, size_t length)
{
	uint32_t size = (uint32_t)length;

	buffer_add_byte(&wire->out, (int)type);
	buffer_add(&wire->out, &size, sizeof size);
	buffer_add(&wire->out, length ? data : "", length);
}

static void queue_json(struct wire *wire, enum wire_type type, cJSON *fields)
{
	char *text = cJSON_PrintUnformatted(fields);

	queue(wire, type, text, strlen(text));
	free(text);
	cJSON_Delete(fields);
}

/* Behind a backlog it is the loop that writes, and that tells when all has gone. */
static void push(struct wire *wire, size_t backlog)
{
	if (!backlog)
		write_some(wire);
	if (wire->ended)
		buffer_clear(&wire->out);
	watch(wire);
}

void wire_greet(struct wire *wire, cJSON *greeting)
{
	char *text = cJSON_PrintUnformatted(greeting);

	buffer_printf(&wire->out, "%s\n", text);
	free(text);
	cJSON_Delete(greeting);
	push(wire, 0);
}

void wire_send(struct wire *wire, enum wire_type type, const void *data, size_t length)
{
	size_t backlog = wire->out.length;

	queue(wire, type, data, length);
	push(wire, backlog);
}

void wire_send_json(struct wire *wire, enum wire_type type, cJSON *fields)
{
	size_t backlog = wire->out.length;

	queue_json(wire, type, fields);
	push(wire, backlog);
}

void wire_send_number(struct wire *wire, enum wire_type type, const char *key, double number)
{
	cJSON *fields = cJSON_CreateObject();

	cJSON_AddNumberToObject(fields, key, number);
	wire_send_json(wire, type, fields);
}

void wire_send_with_outputs(struct wire *wire, enum wire_type type, cJSON *fields)
{
	static const int outputs[] = { STDOUT_FILENO, STDERR_FILENO };
	union passing passing = { .space = { 0 } };

	queue_json(wire, type, fields);
	passing.head = (struct cmsghdr){ .cmsg_len = CMSG_LEN(sizeof outputs),
					 .cmsg_level = SOL_SOCKET,
					 .cmsg_type = SCM_RIGHTS };
	memcpy(CMSG_DATA(&passing.head), outputs, sizeof outputs);
	struct msghdr message = { .msg_iov = &(struct iovec){ wire->out.data, 1 },
				  .msg_iovlen = 1,
				  .msg_control = &passing,
				  .msg_controllen = sizeof passing };

	if (sendmsg(wire->fd, &message, MSG_NOSIGNAL) == 1)
		buffer_drop(&wire->out, 1);
	push(wire, 0);
}

bool member_bool(const cJSON *fields, const char *key)
{
	return cJSON_IsTrue(cJSON_GetObjectItemCaseSensitive(fields, key));
}

int64_t member_number(const cJSON *fields, const char *key)
{
	const cJSON *item = cJSON_GetObjectItemCaseSensitive(fields, key);

	return cJSON_IsNumber(item) && item->valuedouble > -1e15 && item->valuedouble < 1e15
		       ? (int64_t)item->valuedouble
		       : 0;
}

const char *member_text(const cJSON *fields, const char *key)
{
	const char *text = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(fields, key));

	return text ? text : "";
}
