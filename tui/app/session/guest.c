/* A shell command that runs in the session, with its client's flags, streams and surroundings. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/bus.h"
#include "backend/loop/task.h"
#include "backend/site/select.h"
#include "backend/store/recorder.h"
#include "tui/app/run.h"
#include "tui/app/session/likeness.h"
#include "tui/app/session/private.h"
#include "tui/app/shell.h"
#include "tui/app/streams.h"
#include "tui/commands/record.h"

#define LOOK_EVERY 10

/* It lives on the stack of its visitor's task. */
struct guest {
	struct app app;
	struct visitor *visitor;
	struct list links;     /* those that its own site has */
	struct list newcomers; /* URLs that the site had no device for */
	cJSON *labels;	       /* its own for a device, by the session's */
	struct task *asker;
	int question;
	bool answered, cut_short;
	char *answer;
};

static char *read_line(void *context, const char *prompt, bool echo)
{
	struct guest *guest = context;
	struct wire *wire = &guest->visitor->wire;

	while (outlet_backlog(guest->app.errors))
		if (task_wait(LOOK_EVERY))
			return NULL;
	if (guest->asker)
		return NULL;
	cJSON *fields = cJSON_CreateObject();

	cJSON_AddNumberToObject(fields, "number", ++guest->question);
	cJSON_AddStringToObject(fields, "prompt", prompt);
	cJSON_AddBoolToObject(fields, "echo", echo);
	wire_send_json(wire, WIRE_ASK, fields);
	guest->asker = task_current();
	guest->answered = false;
	task_wait(FOREVER);
	guest->asker = NULL;
	if (!guest->answered)
		wire_send_json(wire, WIRE_ASK, cJSON_CreateObject());
	char *answer = guest->answer;

	guest->answer = NULL;
	return answer;
}

static void hold_output(const struct guest *guest, bool held)
{
	outlet_hold(guest->app.output, held);
	outlet_hold(guest->app.errors, held);
}

static void suspend(void *context)
{
	struct guest *guest = context;

	hold_output(guest, true);
	wire_send(&guest->visitor->wire, WIRE_SUSPEND, NULL, 0);
}

static void relabel(void *context, cJSON *line)
{
	const struct guest *guest = context;
	cJSON *device = cJSON_GetObjectItemCaseSensitive(line, "device");
	const char *own =
		cJSON_IsString(device) ? member_text(guest->labels, device->valuestring) : "";

	if (*own)
		cJSON_SetValuestring(device, own);
}

static void learn_label(struct guest *guest, const cJSON *own, const struct device *device)
{
	char *id = likeness_id(device);
	const char *label = member_text(own, id);

	if (*label || device->name)
		cJSON_AddStringToObject(guest->labels, device_label(device),
					*label ? label : device->id);
	free(id);
}

static void learn_scope(struct guest *guest, const struct call *call)
{
	const cJSON *request = guest->visitor->request;
	const cJSON *own = json_get(request, "labels");
	struct site *site = guest->app.site;

	LIST_EACH (&site->links, struct link, link) {
		char *id = likeness_id(link->device);

		if (*member_text(json_get(request, "links"), id))
			list_add(&guest->links, link);
		if (own)
			learn_label(guest, own, link->device);
		free(id);
	}
	LIST_EACH (&site->devices, const struct device, device)
		if (own && link_is_shared(device->link) && device->name)
			learn_label(guest, own, device);
	for (int i = 0; i < call->argc; i++)
		if (strstr(call->argv[i], "://") && !site_find_device(site, call->argv[i]))
			list_add(&guest->newcomers, xstrdup(call->argv[i]));
}

/* What a command added or asked for must not be polled for the rest of the session. */
static void tidy_up(struct guest *guest)
{
	struct site *site = guest->app.site;

	LIST_EACH (&guest->newcomers, const char, url) {
		struct device *device = site_find_device(site, url);

		if (device && !device->name && holder_count(&guest_role) == 1)
			device_remove(device);
	}
	if (holder_count(&guest_role) == 1)
		quiet_unpin(site);
	list_free(&guest->newcomers, free);
	list_free(&guest->links, NULL);
	cJSON_Delete(guest->labels);
}

static void warn_of_journal(const struct guest *guest, const struct alarm *alarm)
{
	if (!alarm || alarm->device || !alarm->active || strcmp(alarm->name, "journal"))
		return;
	outlet_write(guest->app.errors, "fieldcon: ");
	streams_print(guest->app.errors, alarm->text);
}

static void on_alarm(void *guest, const struct notice *notice)
{
	if (!strcmp(notice->what, "raised"))
		warn_of_journal(guest, notice->alarm);
}

/* Alone it would connect now, and not sit out a back-off. */
static void try_again(const struct list *links)
{
	LIST_EACH (links, struct link, link)
		if (link->state == LINK_DOWN && !link->halted)
			link_start(link);
}

static int run_call(struct guest *guest, struct call *call)
{
	struct app *app = &guest->app;
	const int *outputs = guest->visitor->wire.passed;
	const struct shell_place place = { .out = outputs[0],
					   .err = outputs[1],
					   .terminal =
						   member_bool(guest->visitor->request, "terminal"),
					   .read_line = read_line,
					   .suspend = suspend,
					   .relabel = relabel,
					   .context = guest };

	guest->labels = cJSON_CreateObject();
	learn_scope(guest, call);
	try_again(&guest->links);
	warn_of_journal(guest, alarm_find(app->site, NULL, "journal"));
	site_listen(app->site, NOTICE_ALARM, on_alarm, guest);
	int status = shell_run(app, call, &place);

	site_unlisten(app->site, on_alarm, guest);
	tidy_up(guest);
	return status;
}

static int run_recorded(struct guest *guest)
{
	struct app *app = &guest->app;
	const char *capture = options_given(&app->flags, "record");
	struct recorder *recorder = NULL;
	struct error err = { 0 };
	struct call *call = wish_call(guest->visitor->request, app, &err);

	if (call && capture)
		recorder = record_open(app, capture, &err);
	if (!call || (capture && !recorder) || app->interrupted) {
		app_farewell(app, "fieldcon: %s",
			     err.kind ? err.text : _("cancelled; nothing was written"));
		call_free(call);
		call = NULL;
	}
	int status = call ? run_call(guest, call) : STATUS_USAGE;

	if (recorder && !recorder_stop(recorder, &err))
		app_farewell(app, _("The capture is incomplete. %s"), err.text);
	return status ? status : app->status;
}

static void serve(void *context)
{
	struct visitor *visitor = context;
	struct guest guest = { .visitor = visitor };
	struct app *app = &guest.app;

	*app = (struct app){ .loop = holder.app->loop,
			     .site = holder.app->site,
			     .flags.table = global_flags,
			     .links = &guest.links };
	visitor->task = task_current();
	visitor->state = &guest;
	wish_flags(visitor->request, &app->flags);
	streams_open(app, visitor->wire.passed[0], visitor->wire.passed[1]);
	int status = run_recorded(&guest);

	if (guest.cut_short) {
		app_farewell(
			app,
			_("fieldcon: the session %s closed its links, which cut this command short"),
			holder.name);
		status = status ? status : STATUS_UNREACHABLE;
	}
	if (!visitor->wire.ended && !streams_finish(app) && !status)
		status = STATUS_USAGE;
	streams_close(app);
	list_free(&app->farewells, free);
	options_free(&app->flags);
	free(guest.answer);
	visitor_dismiss(visitor, status, NULL);
	visitor->state = NULL;
	visitor->task = NULL;
}

static void begin(struct visitor *visitor)
{
	if (visitor->wire.passed_count == COUNT(visitor->wire.passed))
		task_run(holder.app->loop, serve, visitor);
	else
		visitor->wire.ended = true;
}

static void take_signal(struct guest *guest, int number)
{
	struct app *app = &guest->app;

	app->interrupted |= signal_asks_to_quit(number);
	if (number == SIGCONT)
		hold_output(guest, false);
	if (app->signalled)
		app->signalled(app, number);
	else if (number == SIGTSTP)
		suspend(guest);
	else if (app->interrupted)
		task_cancel(guest->visitor->task);
}

static void heard(struct visitor *visitor, const struct wire_message *message)
{
	struct guest *guest = visitor->state;
	int number = (int)member_number(message->fields, "number");

	if (guest && message->type == WIRE_SIGNAL) {
		take_signal(guest, number);
	} else if (guest && message->type == WIRE_ANSWER && guest->asker &&
		   number == guest->question) {
		xreplace(&guest->answer,
			 cJSON_GetStringValue(cJSON_GetObjectItem(message->fields, "text")));
		guest->answered = true;
		task_wake(guest->asker);
	}
}

static void cancel(struct visitor *visitor)
{
	struct guest *guest = visitor->state;

	if (!guest || guest->cut_short)
		return;
	guest->cut_short = guest->app.signalled || visitor->wire.ended;
	/* The terminal of a client that has gone is the shell's again. */
	if (visitor->wire.ended)
		hold_output(guest, true);
	take_signal(guest, SIGHUP);
}

const struct role_def guest_role = { "command", begin, heard, NULL, cancel };
