/* The console of a session, on the terminal of one client at a time. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "backend/loop/task.h"
#include "tui/app/run.h"
#include "tui/app/session/private.h"
#include "tui/commands/record.h"
#include "tui/console/console.h"
#include "tui/console/life.h"
#include "tui/console/terminal.h"

#define AT_WORK (30 * SECOND) /* since the last key */
#define ENDING_WAIT 500
#define LOOK_EVERY 5

enum {
	LARGEST_SIDE = 1000
};

static struct {
	struct visitor *occupant, *next;
	struct task *asking; /* whether to quit */
	int64_t pressed;
	unsigned discards; /* that the client has yet to confirm */
	bool blocked, hung_up, terminated;
	bool locked; /* carried over a reload */
	char *first; /* the command that a console was last opened with */
} seat;

static void take(const char *enter, const char *leave)
{
	cJSON *fields = cJSON_CreateObject();

	cJSON_AddStringToObject(fields, "enter", enter);
	cJSON_AddStringToObject(fields, "leave", leave);
	wire_send_json(&seat.occupant->wire, WIRE_TAKE, fields);
}

static void give_back(void)
{
	wire_send(&seat.occupant->wire, WIRE_GIVE_BACK, NULL, 0);
}

static void measure(int *width, int *height)
{
	*width = MIN(MAX(seat.occupant->width, 1), LARGEST_SIDE);
	*height = MIN(MAX(seat.occupant->height, 1), LARGEST_SIDE);
}

static void send_bytes(const void *data, size_t length)
{
	wire_send(&seat.occupant->wire, WIRE_SCREEN, data, length);
}

static bool busy(void)
{
	return seat.blocked || wire_backlog(&seat.occupant->wire);
}

static void discard_input(void)
{
	seat.discards++;
	wire_send(&seat.occupant->wire, WIRE_DISCARD, NULL, 0);
}

static void stop_process(bool whole_job)
{
	cJSON *fields = cJSON_CreateObject();

	cJSON_AddBoolToObject(fields, "whole_job", whole_job);
	wire_send_json(&seat.occupant->wire, WIRE_SUSPEND, fields);
	seat.blocked = true;
}

static const struct terminal_type relayed = { take, give_back,	   measure,	send_bytes,
					      busy, discard_input, stop_process };

struct visitor *seat_occupant(void)
{
	return seat.occupant;
}

bool seat_taken(void)
{
	return seat.occupant || seat.next;
}

/* Returns the visitor, whose surroundings are still the usual ones. */
static struct visitor *vacate(void)
{
	struct visitor *visitor = seat.occupant;

	console_detach();
	terminal_use(NULL);
	seat.occupant = NULL;
	away_begin();
	return visitor;
}

/* These are the session's for its whole life. Every other flag is that of the client at the
 * console. */
static bool stays(const char *flag)
{
	static const char *const names[] = { "site",	 "connect", "passive",	   "journal",
					     "blackbox", "record",  "record-size", "linger" };

	for (size_t i = 0; i < COUNT(names); i++)
		if (!strcmp(names[i], flag))
			return true;
	return false;
}

static void adopt_flags(struct options *flags, const cJSON *request)
{
	struct options merged = { .table = global_flags };

	for (const struct option_def *def = global_flags; def->name; def++) {
		const char *given = wish_flag(request, def->name);
		const char *earlier = options_given(flags, def->name);
		bool renewed = given &&
			       (!strcmp(def->name, "linger") || !strcmp(def->name, "record-size"));
		const char *text = stays(def->name) && !renewed ? earlier : given;

		if (text)
			options_set(&merged, def, text, NULL);
	}
	options_free(flags);
	*flags = merged;
}

/* The same command again is the way back to it, and must not begin it anew. */
static void run_first(const struct visitor *visitor)
{
	const cJSON *words = json_get(visitor->request, "words");
	struct buffer first = { 0 };
	struct error err = { 0 };

	if (!words)
		return;
	buffer_add_text(&first, visitor->surroundings->folder);
	json_format(&first, words);
	struct call *call = seat.first && !strcmp(seat.first, first.data)
				    ? NULL
				    : wish_call(visitor->request, holder.app, &err);

	free(seat.first);
	seat.first = buffer_take(&first);
	if (call)
		console_adopt(call);
	else if (err.kind)
		console_message(ROLE_ALARM, "%s", err.text);
}

static void apply_wishes(const struct visitor *visitor)
{
	const char *capture = wish_flag(visitor->request, "record");
	struct buffer word = { 0 };

	if (capture && !record_covers(capture)) {
		words_quote(&word, capture);
		console_command(NULL, "record %s", word.data);
	}
	buffer_free(&word);
	if (holder.deserted && options_bool(&holder.app->flags, "bell"))
		console_command(NULL, "bell on");
	run_first(visitor);
}

static void sit_down(struct visitor *visitor)
{
	struct surroundings *earlier = surroundings_enter(NULL);

	seat.occupant = visitor;
	seat.blocked = seat.hung_up = seat.terminated = false;
	terminal_use(&relayed);
	console_attach();
	console_client()->locked |= seat.locked;
	seat.locked = false;
	apply_wishes(visitor);
	away_report();
	reload_offer(member_bool(visitor->request, "outdated"));
	surroundings_enter(earlier);
}

static void evict(const struct visitor *newcomer)
{
	struct surroundings *earlier = surroundings_enter(NULL);

	visitor_dismiss(vacate(), STATUS_OK,
			_("Another console, of %s, has taken the session %s over."),
			newcomer->surroundings->user, holder.name);
	holder_desert();
	surroundings_enter(earlier);
	/* Its requests hold it, and how they end belongs to what the newcomer is told. */
	for (int waited = 0; waited < ENDING_WAIT && console_client()->holders > 1;
	     waited += LOOK_EVERY)
		task_wait(LOOK_EVERY);
}

static bool ask_first(struct visitor *visitor)
{
	int64_t idle = loop_now(holder.app->loop) - seat.pressed;

	if (!seat.occupant || seat.occupant->wire.ended || !seat.pressed || idle >= AT_WORK ||
	    member_bool(visitor->request, "force"))
		return false;
	cJSON *fields = cJSON_CreateObject();

	cJSON_AddStringToObject(fields, "user", seat.occupant->surroundings->user);
	cJSON_AddNumberToObject(fields, "idle", (double)idle);
	wire_send_json(&visitor->wire, WIRE_OCCUPIED, fields);
	visitor->role = NULL;
	return true;
}

static void approach(struct visitor *visitor)
{
	struct error err;

	seat.next = visitor;
	if (seat.occupant)
		evict(visitor);
	adopt_flags(&holder.app->flags, visitor->request);
	surroundings_make_usual(visitor->surroundings);
	if (!console_prepare(holder.app, &err)) {
		/* A session that has had no console yet goes with its client. */
		holder.ending |= !holder.deserted && !holder.kept;
		if (holder.ending)
			app_farewell(holder.app, "fieldcon: %s", err.text);
		else
			visitor_dismiss(visitor, STATUS_USAGE, "fieldcon: %s", err.text);
		holder.app->status = holder.ending ? STATUS_USAGE : holder.app->status;
	} else if (task_cancelled()) {
		visitor_dismiss(visitor, STATUS_OK, NULL);
	} else {
		sit_down(visitor);
	}
	seat.next = NULL;
}

static void arrive(void *context)
{
	struct visitor *visitor = context;

	while (seat.next && seat.next != visitor && !task_cancelled())
		task_wait(LOOK_EVERY);
	if (task_cancelled() && seat.next != visitor) {
		visitor_dismiss(visitor, STATUS_OK, NULL);
	} else if (!ask_first(visitor)) {
		if (seat.next != visitor)
			seat.pressed = seat.discards = 0;
		approach(visitor);
	}
	visitor->task = NULL;
}

static void begin(struct visitor *visitor)
{
	visitor->task = task_start(holder.app->loop, arrive, visitor);
}

static void take_signal(int number)
{
	if (signal_asks_to_quit(number)) {
		seat.hung_up |= number == SIGHUP;
		seat.terminated |= number != SIGHUP;
		console_leave();
	} else if (!console_closing()) {
		console_signalled(number);
	}
}

static void heard(struct visitor *visitor, const struct wire_message *message)
{
	int number = (int)member_number(message->fields, "number");

	if (message->type == WIRE_DISCARDED && seat.discards &&
	    (visitor == seat.occupant || visitor == seat.next)) {
		seat.discards--;
	} else if (visitor != seat.occupant) {
		if (message->type == WIRE_SIGNAL && signal_asks_to_quit(number))
			task_cancel(visitor->task);
	} else if (message->type == WIRE_KEYS && !seat.discards) {
		seat.pressed = loop_now(holder.app->loop);
		console_received(message->data, message->length);
	} else if (message->type == WIRE_SIGNAL) {
		take_signal(number);
	} else if (message->type == WIRE_BLOCKED || message->type == WIRE_DRAINED) {
		seat.blocked = message->type == WIRE_BLOCKED;
		console_drained();
	}
	if (message->type == WIRE_KEYS)
		wire_send(&visitor->wire, WIRE_MORE, NULL, 0);
}

static void drained(struct visitor *visitor)
{
	if (visitor == seat.occupant)
		console_drained();
}

static void cancel(struct visitor *visitor)
{
	task_cancel(visitor->task);
}

const struct role_def seat_role = { "console", begin, heard, drained, cancel };

static size_t count_others(void)
{
	return holder_count(&guest_role) + holder_count(&feed_role);
}

static void ask_to_quit(void *context UNUSED)
{
	size_t count = count_others();
	char *text = xformat(
		count == 1
			? _("%zu other client is at work in the session %s, and quitting ends it too.")
			: _("%zu other clients are at work in the session %s, and quitting ends them too."),
		count, holder.name);

	if (console_confirm(&(struct question){ .title = _("End the session?"),
						.text = text,
						.warning = _(":detach leaves it running.") }))
		console_leave();
	free(text);
	seat.asking = NULL;
}

bool seat_may_quit(void)
{
	if (holder.kept || !count_others())
		return true;
	if (!seat.asking)
		seat.asking = task_start(holder.app->loop, ask_to_quit, NULL);
	return false;
}

static void detach(void)
{
	struct visitor *visitor = vacate();
	struct buffer name = { 0 };
	int64_t wait = holder_desert();

	text_quote_shell(&name, holder.name);
	/* A signal cannot be asked about, so it ends the session once the others are done. */
	if (seat.terminated && !holder.kept)
		holder.deserted = -FOREVER;
	if (wait == FOREVER)
		visitor_dismiss(
			visitor, STATUS_OK,
			_("The session goes on. Return with `fieldcon attach %s`, or end it with `fieldcon session stop %s`."),
			name.data, name.data);
	else
		visitor_dismiss(visitor, STATUS_OK, NULL);
	buffer_free(&name);
}

void seat_settle(void)
{
	if (!seat.occupant)
		return;
	console_turn();
	bool dropped = seat.hung_up || seat.occupant->wire.ended;

	if (holder.ending || (!dropped && !console_closing()))
		return;
	bool spares = holder_count(&guest_role) && (dropped || seat.terminated);

	if (holder.kept || spares || (dropped && holder_desert()) || seat.occupant->wire.ended)
		detach();
	else
		holder.ending = true;
}

void seat_stand_up(void)
{
	seat.locked = console_client() && console_client()->locked;
	xreplace(&seat.first, NULL);
}

void seat_sit_again(void)
{
	struct visitor *visitor = seat.occupant;

	terminal_use(NULL);
	seat.occupant = NULL;
	seat.next = visitor;
	if (!visitor)
		return;
	struct surroundings *earlier = surroundings_enter(visitor->surroundings);

	cJSON_DeleteItemFromObject(visitor->request, "outdated");
	begin(visitor);
	surroundings_enter(earlier);
}
