/* The status line, the messages that it has shown, and the site's news that it tells. */
#include <stdlib.h>
#include <string.h>

#include "tui/commands/lines.h"
#include "tui/console/private.h"
#include "tui/widgets/grid.h"
#include "tui/widgets/overlay.h"

enum {
	KEPT_MESSAGES = 200,
	LONGEST_MESSAGE = 2000,
	HOLD = 8 *
	       1000, /* ms for which news does not replace the answer to something the user did */
	SHORTEST_COMMAND = 12,
	TIMING_WIDTH = 14, /* of ": " and " in 999 ms", around an outcome */
	MOST_LINES = 4,
	NEWS_PER_SECOND = 20,
	STAMP_WIDTH = 11
};

struct message {
	int64_t wall;
	enum role role;
	char *text;
};

static struct {
	struct list messages;
	struct message shown;
	int64_t answered; /* when `shown` was set, if it is no news; else 0 */
	bool unfolded;
	const struct link *awaited;
	int64_t news_second;
	int news_count;
} status;

static void message_free(void *item)
{
	struct message *message = item;

	free(message->text);
	free(message);
}

static void remember(const struct message *message)
{
	struct list *all = &status.messages;
	const struct message *last = all->count ? all->items[all->count - 1] : NULL;

	/* An outcome arrives both as a notice and as its command's line. */
	if (last && message->wall - last->wall < SECOND && !strcmp(last->text, message->text))
		return;
	if (all->count == KEPT_MESSAGES) {
		struct message *oldest = all->items[0];

		list_remove(all, oldest);
		message_free(oldest);
	}
	struct message *copy = xmemdup(message, sizeof *message);

	copy->text = xstrdup(message->text);
	list_add(all, copy);
}

static void post(enum role role, const char *text, bool is_news)
{
	char cut[LONGEST_MESSAGE];
	struct message message = { loop_wall(console_app()->site->loop), role,
				   text_copy(cut, sizeof cut, text) };

	remember(&message);
	if (is_news && status.answered && clock_monotonic() - status.answered < HOLD)
		return;
	free(status.shown.text);
	status.shown = message;
	status.shown.text = xstrdup(cut);
	status.answered = is_news ? 0 : clock_monotonic();
	status.unfolded = !is_news;
}

void console_message(enum role role, const char *format, ...)
{
	va_list args;

	if (!console_app())
		return;
	va_start(args, format);
	char *text = xvformat(format, args);

	va_end(args);
	post(role, text, false);
	free(text);
	console_redraw();
}

/* Cuts a text of the line down to `room` cells, and returns how many it then takes. */
static int shorten(cJSON *line, const char *key, int room)
{
	const char *whole = json_string(line, key);

	if (!whole || canvas_measure(whole) <= room)
		return whole ? canvas_measure(whole) : 0;
	char start[LONGEST_MESSAGE];
	size_t size = MIN(3 * (size_t)room, sizeof start);

	while (canvas_measure(text_copy(start, size, whole)) >= room)
		size--;
	cJSON_DeleteItemFromObject(line, key);
	json_printf(line, key, "%s…", start);
	return room;
}

/* The command and the device give way, so that the outcome after them is always on the line. */
static void format_outcome(struct buffer *out, const cJSON *line)
{
	const char *outcome = json_string(line, "outcome");
	cJSON *copy = cJSON_Duplicate(line, true);
	int room =
		grid.width - STAMP_WIDTH - TIMING_WIDTH - canvas_measure(outcome ? _(outcome) : "");

	room -= shorten(copy, "device", MAX(room - SHORTEST_COMMAND, SHORTEST_COMMAND));
	shorten(copy, "command", MAX(room, SHORTEST_COMMAND));
	line_format(out, copy);
	cJSON_Delete(copy);
}

void status_outcome(const cJSON *line)
{
	const char *outcome = json_string(line, "outcome");
	struct buffer text = { 0 };
	enum role role = ROLE_ALARM;

	for (enum outcome known = OUTCOME_ANSWERED; outcome && known <= OUTCOME_BLOCKED; known++)
		if (!strcmp(outcome, outcome_name(known)))
			role = !outcome_status(known)	  ? ROLE_GOOD
			       : known == OUTCOME_BLOCKED ? ROLE_WARNING
							  : ROLE_ALARM;
	format_outcome(&text, line);
	console_message(role, "%s", buffer_text(&text));
	buffer_free(&text);
}

/* A storm of news costs little, and the panes that keep it have all of it anyway. */
static bool news_has_room(void)
{
	int64_t second = clock_monotonic() / SECOND;

	if (second != status.news_second)
		status.news_count = 0;
	status.news_second = second;
	return ++status.news_count <= NEWS_PER_SECOND;
}

static bool news_role(const struct notice *notice, enum role *role)
{
	*role = ROLE_NORMAL;
	if (notice->type == NOTICE_ALARM && !strcmp(notice->what, "raised"))
		*role = ROLE_ALARM;
	else if (notice->type == NOTICE_FINDING ||
		 (notice->type == NOTICE_LINK && notice->link->state == LINK_DOWN))
		*role = ROLE_WARNING;
	if (notice->type == NOTICE_FINDING)
		return notice->finding->count == 1;
	if (notice->type == NOTICE_LINK)
		return notice->link->state == LINK_UP ||
		       (notice->link->state == LINK_DOWN &&
			(notice->link->failures <= 1 || notice->link == status.awaited));
	return notice->type != NOTICE_ALARM || !notice->alarm->shelved_until;
}

static void on_news(void *context UNUSED, const struct notice *notice)
{
	enum role role;

	if (!news_role(notice, &role))
		return;
	bool answers = notice->type == NOTICE_LINK && notice->link == status.awaited;

	if (answers)
		status.awaited = NULL;
	else if (!news_has_room())
		return;
	cJSON *line = line_notice(console_app()->site, notice);
	struct buffer text = { 0 };

	if (line) {
		line_format(&text, line);
		post(role, buffer_text(&text), !answers);
	} else if (answers) {
		/* The same failure again is no news, but it is the answer. */
		console_message(role, "%s: %s", link_label(notice->link), notice->link->reason);
	}
	buffer_free(&text);
	cJSON_Delete(line);
}

static void on_request(void *context UNUSED, const struct notice *notice)
{
	if (notice->type == NOTICE_OUTCOME && request_is_write(notice->request)) {
		cJSON *line = line_outcome(notice->request);

		status_outcome(line);
		cJSON_Delete(line);
	} else if (notice->type == NOTICE_WRITE) {
		console_redraw();
	}
}

static void on_change(void *context UNUSED, const struct notice *notice UNUSED)
{
	redraw_note_change();
}

/* After a replay has gone back, what was said so far lies in its future. */
static void forget(void *context UNUSED, const struct notice *notice UNUSED)
{
	list_free(&status.messages, message_free);
	xreplace(&status.shown.text, NULL);
	status.answered = 0;
}

void status_start(void)
{
	struct site *site = console_app()->site;

	/* A value arrives only in a frame, so one call for each frame stands for all of its points.
	 */
	site_listen(site, ~(unsigned)NOTICE_POINT, on_change, NULL);
	site_listen(site, NOTICE_ALARM | NOTICE_FINDING | NOTICE_LINK | NOTICE_EVENT, on_news,
		    NULL);
	site_listen(site, NOTICE_WRITE | NOTICE_OUTCOME, on_request, NULL);
	site_listen(site, NOTICE_REWIND, forget, NULL);
}

void status_stop(void)
{
	site_unlisten(console_app()->site, on_change, NULL);
	site_unlisten(console_app()->site, on_news, NULL);
	site_unlisten(console_app()->site, on_request, NULL);
	site_unlisten(console_app()->site, forget, NULL);
	forget(NULL, NULL);
}

void status_await_link(const struct link *link)
{
	status.awaited = link;
}

void status_fold(void)
{
	status.unfolded = false;
}

/* An error names its cause and the next step, so for a while it may take rows from the pane. */
void status_draw(struct canvas body, struct canvas line)
{
	const struct message *message = &status.shown;
	bool fresh = status.answered && clock_monotonic() - status.answered < HOLD;
	struct list lines = { 0 };

	if (calls_draw_progress(canvas_part(line, 1, 0, line.width - 2, 1),
				fresh ? status.answered : 0) ||
	    !message->text)
		return;
	if (fresh && status.unfolded)
		canvas_break(message->text, line.width - STAMP_WIDTH, &lines);
	int extra = MIN((int)lines.count, MOST_LINES) - 1;

	if (extra > 0) {
		struct canvas strip = canvas_take_bottom(&body, extra);

		canvas_fill(strip, ROLE_NORMAL);
		canvas_text(strip, 1, 0, ROLE_DIM, clock_time_of_day(message->wall).text);
		for (int y = 0; y < extra; y++)
			canvas_text(strip, STAMP_WIDTH, y, message->role, lines.items[y]);
	} else {
		canvas_text(line, 1, 0, ROLE_DIM, clock_time_of_day(message->wall).text);
	}
	canvas_text(line, STAMP_WIDTH, 0, message->role,
		    extra > 0 ? lines.items[extra] : message->text);
	list_free(&lines, free);
}

void status_draw_recent(struct canvas canvas)
{
	const struct list *all = &status.messages;

	for (int y = 0; y < canvas.height && (size_t)y < all->count; y++) {
		const struct message *message = all->items[all->count - 1 - y];

		canvas_text(canvas, 1, y, ROLE_DIM, clock_time_of_day(message->wall).text);
		canvas_text(canvas, STAMP_WIDTH, y, message->role, message->text);
	}
}

cJSON *status_history(void)
{
	cJSON *rows = cJSON_CreateArray();

	for (size_t at = status.messages.count; at--;) {
		const struct message *message = status.messages.items[at];
		cJSON *row = cJSON_CreateObject();

		cJSON_AddStringToObject(row, N_("time"), clock_time_of_day(message->wall).text);
		cJSON_AddStringToObject(row, N_("message"), message->text);
		cJSON_AddItemToArray(rows, row);
	}
	return rows;
}
