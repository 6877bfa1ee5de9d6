/* The board's web interface. It always answers 200; the result is the status= text in the page. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/relay/board.h"
#include "backend/link/http.h"
#include "backend/util/text.h"

#define CGI "/cgi-bin/io_request.cgi?"
#define SUCCESS "request ok"

enum {
	READABLE = 16,
};

enum page_type {
	PAGE_FOREIGN, /* no status at all */
	PAGE_FAILURE,
	PAGE_SUCCESS,
	PAGE_COUNT,
	PAGE_STATE,
};

struct page {
	enum page_type type;
	char status[80]; /* or the first line of a foreign page */
	uint32_t number; /* the count, or the mask */
};

static void copy_until(char *to, size_t size, const char *from, const char *stops)
{
	size_t length = MIN(strcspn(from, stops), size - 1);

	memcpy(to, from, length);
	to[length] = '\0';
}

static void read_digits(struct page *page, const char *digits)
{
	size_t length = strspn(digits, "0123456789");

	page->type = PAGE_FOREIGN;
	if (length >= READABLE && strspn(digits, "01") == length) {
		page->type = PAGE_STATE;
		for (int i = 0; i < READABLE; i++)
			page->number |= (uint32_t)(digits[i] == '1') << i;
	} else if (length == 1 || length == 2) {
		page->number = (uint32_t)strtoul(digits, NULL, 10);
		if (page->number && page->number <= RELAY_CHANNELS)
			page->type = PAGE_COUNT;
	}
}

static struct page read_page(const struct frame *frame)
{
	const char *status = memmem(frame->data, frame->length, "status=", strlen("status="));
	struct page page = { .type = PAGE_FOREIGN };

	if (!status) {
		copy_until(page.status, sizeof page.status, (const char *)frame->data, "\r\n");
		return page;
	}
	copy_until(page.status, sizeof page.status, status + strlen("status="), "<\r\n");
	page.type = text_starts(page.status, SUCCESS) ? PAGE_SUCCESS : PAGE_FAILURE;
	if (text_starts(page.status, SUCCESS ",io="))
		read_digits(&page, page.status + strlen(SUCCESS ",io="));
	return page;
}

static struct stamp query_of(const struct frame *frame)
{
	const char *query = strstr((const char *)frame->data, CGI);
	struct stamp stamp = { "" };

	copy_until(stamp.text, sizeof stamp.text, query ? query + strlen(CGI) : "", " \r\n");
	return stamp;
}

bool relay_http_claim(struct frame *frame, struct buffer *masked UNUSED)
{
	if (!frame->outgoing)
		frame->role = read_page(frame).type == PAGE_FOREIGN ? FRAME_UNKNOWN : FRAME_REPLY;
	else
		frame->role = text_starts(query_of(frame).text, "qu") ? FRAME_QUERY : FRAME_COMMAND;
	return true;
}

void relay_http_receive(const struct frame *frame)
{
	struct board *board = frame->device->state;
	int *count = &board->counts[RELAY_OUTPUT];

	if (frame->outgoing) {
		board->last_sent =
			text_starts(query_of(frame).text, "set") ? RELAY_WRITE_OUTPUTS : -1;
		return;
	}
	struct page page = read_page(frame);

	if (page.type == PAGE_COUNT)
		*count = (int)page.number;
	if (page.type == PAGE_STATE) {
		*count = *count ? *count : READABLE;
		relay_observe_outputs(frame->device, MIN(*count, READABLE), page.number);
	}
	/* The page that answers a write of all outputs need not have a status. */
	if (page.type == PAGE_FOREIGN && board->last_sent != RELAY_WRITE_OUTPUTS)
		finding_raise(frame->device, &finding_malformed,
			      _("the page holds no status that a relay board gives: %s"),
			      page.status);
	device_deliver(frame->device, &page);
}

void relay_http_describe(const struct frame *frame, struct meaning *meaning)
{
	struct page page = read_page(frame);
	struct buffer safe = { 0 };

	if (frame->outgoing)
		text_copy(page.status, sizeof page.status, query_of(frame).text);
	text_escape(&safe, page.status, strlen(page.status));
	if (meaning->fields)
		cJSON_AddStringToObject(meaning->fields, frame->outgoing ? "query" : "status",
					buffer_text(&safe));
	if (frame->outgoing) {
		buffer_printf(&meaning->text, "GET %s", buffer_text(&safe));
	} else if (page.type == PAGE_STATE) {
		buffer_add_text(&meaning->text, _("outputs on: "));
		relay_format_channels(&meaning->text, page.number);
	} else if (page.type == PAGE_COUNT) {
		buffer_printf(&meaning->text, _("the board has %d outputs"), (int)page.number);
	} else {
		buffer_add_text(&meaning->text, buffer_text(&safe));
	}
	buffer_free(&safe);
}

/* Each request closes the connection of the one before, so a late page is never mistaken. */
static const struct page *fetch(struct request *request, const char *query, bool write,
				int64_t wait)
{
	const struct link *link = request->device->link;
	char *target = xformat(CGI "%s", query);
	struct buffer text = { 0 };

	http_format_request(&text, link->host, link->port, target, NULL);
	request_make_way(request);
	bool sent = (write ? request_write : request_ask)(request, NULL, text.data, text.length);

	buffer_free(&text);
	free(target);
	return sent ? relay_listen(request, wait) : NULL;
}

static const struct page *ask(struct request *request, const char *query, enum patience patience)
{
	int64_t wait = patience == ASK_FIRMLY ? FOREVER : relay_wait(request);
	const struct page *page;

	do {
		int64_t began = loop_now(request->site->loop);

		if ((page = fetch(request, query, false, wait)))
			relay_time_round_trip(request, began);
	} while (!page && patience == ASK_FIRMLY && request_is_in_the_way(request) &&
		 request_alive(request));
	return page;
}

static enum answer read_outputs(struct request *request, enum patience patience)
{
	if (!relay_board(request)->counts[RELAY_OUTPUT] &&
	    !ask(request, "quary_infochout=x", patience))
		return ANSWER_NONE;
	const struct page *page = ask(request, "queryallout=x", patience);

	if (page && page->type == PAGE_FOREIGN && !request->written)
		request_end(
			request, OUTCOME_UNREACHABLE,
			_("the web server gave no relay board's page (%s); check the address and the port"),
			page->status);
	if (!page || page->type == PAGE_FOREIGN)
		return ANSWER_NONE;
	return page->type == PAGE_STATE ? ANSWER_YES : ANSWER_NO;
}

static struct receipt command(struct request *request, const struct buffer *query)
{
	const struct page *page = fetch(request, buffer_text(query), true, relay_wait(request));

	if (!page)
		return (struct receipt){ .answer = ANSWER_NONE };
	/* An ending goes on trying. */
	if (page->type == PAGE_FAILURE && !request->ending)
		request_end(request, OUTCOME_REFUSED, _("the board said \"%s\""), page->status);
	return (struct receipt){ .answer = page->type == PAGE_FAILURE ? ANSWER_NO : ANSWER_YES,
				 .doubtful = page->type == PAGE_FOREIGN };
}

/* The wait is never cut short, since the next request would break this one off. */
static struct receipt write_outputs(struct request *request, const struct switching *switching,
				    int64_t wait UNUSED)
{
	int count = relay_board(request)->counts[RELAY_OUTPUT];
	struct receipt receipt = { .answer = ANSWER_YES };
	struct buffer query = { 0 };
	int first = 0;

	/* This reaches the first 16 outputs, and the rest are set one by one. */
	if (switching->command == RELAY_WRITE_OUTPUTS) {
		buffer_add_text(&query, "setiovalue=");
		for (; first < READABLE; first++)
			buffer_add_byte(&query, first < count && switching->wanted >> first & 1
							? '1'
							: '0');
		receipt = command(request, &query);
	}
	for (int i = first; i < count && receipt.answer == ANSWER_YES; i++) {
		if (!(switching->mask >> i & 1))
			continue;
		buffer_clear(&query);
		buffer_printf(&query, "ID=%d&Command=%s", i + 1,
			      switching->wanted >> i & 1 ? "On" : "Off");
		receipt = command(request, &query);
	}
	buffer_free(&query);
	return receipt;
}

const struct relay_wire relay_http_wire = { READABLE, read_outputs, write_outputs };

void relay_http_get(struct request *request)
{
	if (!relay_need_outputs(request))
		return;
	LIST_EACH (&request->args, struct argument, point) {
		if (!relay_need_channel(request, RELAY_OUTPUT, point->number))
			return;
		if (point->number > READABLE)
			request_end(request, OUTCOME_UNKNOWN,
				    _("outputs above %d cannot be read back over HTTP"), READABLE);
	}
	request_answered(request);
}
