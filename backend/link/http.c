#include "backend/link/http.h"

#include <stdlib.h>
#include <string.h>

#include "backend/link/dial.h"
#include "backend/link/stream.h"
#include "backend/util/limits.h"

struct http {
	struct dial dial;
	struct stream stream;
	struct buffer request, response;
};

bool http_response_complete(const char *data, size_t length)
{
	static const char length_header[] = "\r\nContent-Length:", last_chunk[] = "\r\n0\r\n\r\n";
	const char *blank = memmem(data, length, "\r\n\r\n", 4);

	if (!blank)
		return false;
	char *head = xstrndup(data, blank - data);
	const char *declared = strcasestr(head, length_header);
	size_t body = length - (blank + 4 - data), tail = strlen(last_chunk);
	bool complete = false;

	if (strcasestr(head, "\r\nTransfer-Encoding: chunked")) {
		complete = !memcmp(data + length - tail, last_chunk, tail);
	} else if (declared) {
		const char *digits = declared + strlen(length_header);
		char *end;
		unsigned long long expected = strtoull(digits, &end, 10);

		complete = end != digits && body >= expected;
	}
	free(head);
	return complete;
}

void http_format_request(struct buffer *out, const char *host, int port, const char *target,
			 const char *json)
{
	buffer_printf(out, "%s %s HTTP/1.0\r\n", json ? "POST" : "GET", target);
	buffer_printf(out, strchr(host, ':') ? "Host: [%s]:%d\r\n" : "Host: %s:%d\r\n", host, port);
	if (json)
		buffer_printf(out, "Content-Type: application/json\r\nContent-Length: %zu\r\n",
			      strlen(json));
	buffer_printf(out, "Connection: close\r\n\r\n%s", json ? json : "");
}

static void add_chunks(struct buffer *body, const char *at, const char *end)
{
	for (const char *line; (line = memchr(at, '\n', end - at));) {
		char *digits = xstrndup(at, line - at);
		size_t size = strtoul(digits, NULL, 16);

		free(digits);
		at = line + 1;
		size = MIN(size, (size_t)(end - at));
		if (!size)
			return;
		buffer_add(body, at, size);
		at += MIN(size + 2, (size_t)(end - at));
	}
}

bool http_read(const char *data, size_t length, int *status, struct buffer *body)
{
	bool response = length > 5 && !memcmp(data, "HTTP/", 5);

	if (!response && (length < 5 || memcmp(data, "POST ", 5)))
		return false;
	const char *end = data + length;
	const char *blank = memmem(data, length, "\r\n\r\n", 4);
	const char *bare = blank ? NULL : memmem(data, length, "\n\n", 2);
	const char *start = blank ? blank + 4 : bare ? bare + 2 : end;
	char *head = xstrndup(data, start - data);

	*status = response ? (int)MIN(strtoul(head + strcspn(head, " "), NULL, 10), 999) : 0;
	if (strcasestr(head, "\nTransfer-Encoding: chunked"))
		add_chunks(body, start, end);
	else
		buffer_add(body, start, end - start);
	free(head);
	return true;
}

/* The driver may send its next request from within link_message(), so this one ends first. */
static void deliver(struct link *link)
{
	struct http *http = link->io;
	struct buffer response = http->response;

	http->response = (struct buffer){ 0 };
	stream_close(&http->stream, true);
	if (response.length)
		link_message(link, NULL, response.data, response.length, false);
	buffer_free(&response);
}

static void received(struct link *link, const void *data, size_t length)
{
	struct buffer *response = &((struct http *)link->io)->response;

	buffer_add(response, data, length);
	if (response->length > LIMIT_PAYLOAD ||
	    http_response_complete(response->data, response->length))
		deliver(link);
}

/* Small web servers end a response with a reset as often as with a close. */
static void ended(struct link *link, int error UNUSED)
{
	deliver(link);
}

static void send_request(struct link *link, int fd)
{
	struct http *http = link->io;

	stream_open(&http->stream, fd);
	stream_write(&http->stream, buffer_text(&http->request), http->request.length);
}

static void probed(struct link *link, int fd)
{
	socket_close(fd, true);
	link_opened(link);
}

static void http_open(struct link *link)
{
	struct http *http = xcalloc(1, sizeof *http);

	link->io = http;
	http->stream = (struct stream){
		.link = link, .is_socket = true, .received = received, .ended = ended
	};
	dial_start(&http->dial, link, probed);
}

static void http_close(struct link *link, bool orderly)
{
	struct http *http = link->io;

	if (!http)
		return;
	dial_cancel(&http->dial);
	stream_close(&http->stream, orderly);
	buffer_free(&http->request);
	buffer_free(&http->response);
	free(http);
	link->io = NULL;
}

static bool http_send(struct link *link, const char *topic UNUSED, const void *data, size_t length)
{
	struct http *http = link->io;

	if (!http)
		return false;
	stream_close(&http->stream, false);
	buffer_clear(&http->response);
	buffer_clear(&http->request);
	buffer_add(&http->request, data, length);
	dial_again(&http->dial, send_request);
	return http->dial.connecting;
}

static const struct transport http_transport = {
	.name = "http",
	.open = http_open,
	.close = http_close,
	.send = http_send,
};
REGISTER(transports, http_transport);
