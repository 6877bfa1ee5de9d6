#include "tui/app/session/thin.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#include "backend/loop/task.h"
#include "tui/app/run.h"
#include "tui/app/session/wire.h"
#include "tui/app/shell_ask.h"
#include "tui/app/streams.h"
#include "tui/console/tty.h"

#define HANG_UP_WAIT (30 * SECOND)

enum {
	INSISTING = 3 /* signals to quit, after which a session that does not answer is left */
};

static struct thin {
	struct app *app;
	const struct thin_peer *peer;
	struct wire wire;
	cJSON *request;
	bool console, heard, blocked, exited, last;
	int status, quits;
	int64_t give_up;
	struct task *asker;
} thin;

static void send_size(void)
{
	cJSON *size = cJSON_CreateObject();
	int width;
	int height;

	terminal_size(&width, &height);
	cJSON_AddNumberToObject(size, "width", width);
	cJSON_AddNumberToObject(size, "height", height);
	wire_send_json(&thin.wire, WIRE_SIZE, size);
}

static void signalled(struct app *app UNUSED, int number)
{
	if (thin.console && (number == SIGWINCH || number == SIGCONT))
		send_size();
	wire_send_number(&thin.wire, WIRE_SIGNAL, "number", number);
	if (!signal_asks_to_quit(number))
		return;
	/* A session that is still starting may be waiting for a file, and reads no message. */
	if (thin.peer->child && !thin.heard)
		kill(thin.peer->child, SIGTERM);
	if (number == SIGHUP)
		thin.give_up = clock_monotonic() + HANG_UP_WAIT;
	else if (++thin.quits == INSISTING)
		thin.give_up = 0;
}

/* Keys that a busy session has not reached wait in the terminal, and pile up nowhere else. */
static void received(const char *bytes, size_t length)
{
	wire_send(&thin.wire, WIRE_KEYS, bytes, length);
	tty_deafen(true);
}

static void drained(void)
{
	thin.blocked = false;
	wire_send(&thin.wire, WIRE_DRAINED, NULL, 0);
}

static void hung_up(void)
{
	signalled(thin.app, SIGHUP);
}

static void show(const char *bytes, size_t length)
{
	terminal_write(bytes, length);
	if (terminal_busy() && !thin.blocked)
		wire_send(&thin.wire, WIRE_BLOCKED, NULL, 0);
	else if (!terminal_busy() && thin.blocked)
		drained();
	thin.blocked = terminal_busy();
}

static void heard_for_terminal(const struct wire_message *message)
{
	if (message->type == WIRE_SCREEN) {
		show(message->data, message->length);
	} else if (message->type == WIRE_MORE) {
		tty_deafen(false);
	} else if (message->type == WIRE_TAKE) {
		terminal_take(member_text(message->fields, "enter"),
			      member_text(message->fields, "leave"));
		show("", 0);
	} else if (message->type == WIRE_GIVE_BACK) {
		terminal_give_back();
	} else if (message->type == WIRE_DISCARD) {
		terminal_discard_input();
		wire_send(&thin.wire, WIRE_DISCARDED, NULL, 0);
	} else if (message->type == WIRE_SUSPEND) {
		terminal_stop_process(member_bool(message->fields, "whole_job"));
		send_size();
		drained();
	}
}

static void answer(const cJSON *question)
{
	char *text = shell_read_line(thin.app, member_text(question, "prompt"),
				     member_bool(question, "echo"));
	cJSON *reply = cJSON_CreateObject();

	cJSON_AddNumberToObject(reply, "number", (double)member_number(question, "number"));
	if (text)
		cJSON_AddStringToObject(reply, "text", text);
	wire_send_json(&thin.wire, WIRE_ANSWER, reply);
	free(text);
}

static void ask_to_take_over(const cJSON *occupant)
{
	char *text = xformat(_("%s is at the console of the session %s, and pressed a key %s ago."),
			     member_text(occupant, "user"), thin.peer->name,
			     clock_age(member_number(occupant, "idle")).text);

	streams_print(thin.app->errors, text);
	free(text);
	text = shell_read_line(thin.app, _("Take over, view, or cancel? [t/v/C] "), true);
	const char *word = text ? text_trim(text) : "";

	if (!strcasecmp(word, "t") || !strcasecmp(word, "take over")) {
		cJSON_AddTrueToObject(thin.request, "force");
		send_size();
		wire_send_json(&thin.wire, WIRE_REQUEST, cJSON_Duplicate(thin.request, true));
	} else {
		thin.status = !strcasecmp(word, "v") || !strcasecmp(word, "view") ? THIN_VIEW
										  : STATUS_BLOCKED;
		thin.exited = true;
	}
	free(text);
}

static void ask(void *question)
{
	thin.asker = task_current();
	if (thin.console)
		ask_to_take_over(question);
	else
		answer(question);
	cJSON_Delete(question);
	thin.asker = NULL;
}

static void withdraw_question(void)
{
	while (thin.asker)
		task_abort(thin.asker);
}

static void take_exit(const cJSON *fields)
{
	const cJSON *farewells = json_get(fields, "farewells");
	const cJSON *text;

	cJSON_ArrayForEach (text, farewells)
		if (cJSON_IsString(text))
			app_farewell(thin.app, "%s", text->valuestring);
	thin.status = (int)member_number(fields, "status");
	thin.last = member_bool(fields, "last");
	thin.exited = true;
}

static void heard(void *context UNUSED, const struct wire_message *message)
{
	thin.heard = true;
	if (message->type == WIRE_EXIT) {
		take_exit(message->fields);
	} else if (message->type == WIRE_AGAIN) {
		thin.status = THIN_AGAIN;
		thin.exited = true;
	} else if (message->type == WIRE_ASK || message->type == WIRE_OCCUPIED) {
		withdraw_question();
		if (message->type == WIRE_OCCUPIED || member_number(message->fields, "number"))
			task_run(thin.app->loop, ask, cJSON_Duplicate(message->fields, true));
	} else if (thin.console) {
		heard_for_terminal(message);
	} else if (message->type == WIRE_SUSPEND) {
		raise(SIGSTOP);
	}
}

static bool may_wait(void)
{
	return !thin.wire.ended && clock_monotonic() < thin.give_up;
}

static int report_loss(bool command)
{
	if (!thin.wire.ended)
		app_farewell(
			thin.app,
			_("fieldcon: the session %s does not answer, and may still be at work"),
			thin.peer->name);
	else
		app_farewell(
			thin.app,
			_("fieldcon: the session %s ended unexpectedly. The next start reports anything that may be left on."),
			thin.peer->name);
	return command ? STATUS_UNKNOWN : STATUS_UNREACHABLE;
}

/* A session's end of the wire closes as its process does. */
static void reap(void)
{
	int status = 0;

	if (thin.peer->child && thin.wire.ended && waitpid(thin.peer->child, &status, 0) > 0 &&
	    WIFEXITED(status) && !thin.status)
		thin.status = WEXITSTATUS(status);
}

int thin_run(struct app *app, const struct thin_peer *peer, cJSON *request)
{
	static const struct terminal_client client = { received, drained, hung_up };
	bool command = !strcmp(member_text(request, "wish"), "command");
	struct error err;

	thin = (struct thin){ .app = app,
			      .peer = peer,
			      .wire.heard = heard,
			      .request = request,
			      .give_up = FOREVER };
	wire_open(&thin.wire, app->loop, peer->fd);
	app->signalled = signalled;
	thin.console = !strcmp(member_text(request, "wish"), "console");
	if (thin.console &&
	    !tty_open(app->loop, &client, options_bool(&app->flags, "slow"), &err)) {
		app_farewell(app, "fieldcon: %s", err.text);
		thin.status = STATUS_USAGE;
		thin.exited = true;
		thin.console = false;
	} else if (command) {
		wire_send_with_outputs(&thin.wire, WIRE_REQUEST, cJSON_Duplicate(request, true));
	} else {
		if (thin.console)
			send_size();
		wire_send_json(&thin.wire, WIRE_REQUEST, cJSON_Duplicate(request, true));
	}
	while (!thin.exited && may_wait()) {
		loop_once(app->loop, FOREVER);
		/* While we ask whether to take over, the session has no part in a signal. */
		if (thin.console && app->interrupted)
			withdraw_question();
	}
	withdraw_question();
	if (thin.console)
		tty_close();
	thin.console = false;
	while (thin.last && may_wait())
		loop_once(app->loop, FOREVER);
	if (!thin.exited)
		thin.status = report_loss(command);
	reap();
	app->signalled = NULL;
	wire_close(&thin.wire);
	cJSON_Delete(request);
	return thin.status;
}
