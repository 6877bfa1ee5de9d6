/* The commands that list, keep and end sessions, and the session's word in the top bar. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/loop/errand.h"
#include "backend/loop/task.h"
#include "tui/app/session/likeness.h"
#include "tui/app/session/private.h"
#include "tui/app/session/route.h"
#include "tui/console/command_row.h"
#include "tui/console/console.h"
#include "tui/console/life.h"

#define STOP_WAIT (60 * SECOND)
#define LOOK_EVERY 5

struct survey {
	struct roster roster;
	struct error err;
};

static void survey_work(void *data)
{
	struct survey *survey = data;

	roster_open(&survey->roster, false, &survey->err);
}

static void survey_free(void *data)
{
	roster_close(&((struct survey *)data)->roster);
	free(data);
}

/* NULL if the task was cancelled. */
static struct survey *survey_take(void)
{
	static const struct errand errand = { survey_work, survey_free };
	struct survey *survey = xcalloc(1, sizeof *survey);

	survey->roster.folder = -1;
	return errand_run(&errand, survey) ? survey : NULL;
}

/* A command that needs no site prints its words on standard output, even under --json. */
static void tell(struct call *call, const char *text)
{
	if (call->app->console || !options_bool(&call->flags, "json"))
		call_say(call, "%s", text);
}

static void report(struct call *call, const cJSON *greeting)
{
	cJSON *row = cJSON_CreateObject();
	int64_t until = member_number(greeting, "until");

	cJSON_AddStringToObject(row, N_("name"), member_text(greeting, "name"));
	cJSON_AddNumberToObject(row, N_("pid"), (double)member_number(greeting, "pid"));
	cJSON_AddStringToObject(row, N_("since"), clock_utc(member_number(greeting, "since")).text);
	cJSON_AddBoolToObject(row, N_("attached"), member_bool(greeting, "attached"));
	cJSON_AddBoolToObject(row, N_("kept"), member_bool(greeting, "kept"));
	cJSON_AddStringToObject(row, N_("until"), until ? clock_utc(until).text : "");
	cJSON_AddStringToObject(row, N_("site"), member_text(greeting, "file"));
	call_row(call, NULL, row);
}

static int list_all(struct call *call, const struct roster *roster)
{
	LIST_EACH (&roster->contacts, const struct contact, contact)
		report(call, contact->greeting);
	if (roster->silent)
		return call_fail(call, STATUS_UNKNOWN, _("sessions that do not answer: %u"),
				 roster->silent);
	if (!roster->contacts.count)
		tell(call, _("No session is running."));
	return STATUS_OK;
}

static int keep(struct call *call, const char *name, const struct roster *roster)
{
	if (!holder.app)
		return call_fail(call, STATUS_USAGE,
				 _("This console has no session, and ends with its terminal."));
	if (name && strcmp(name, holder.name)) {
		free(holder.name);
		holder.name = roster_free_name(roster, name);
	}
	holder_keep(call->client->read_only);
	call_say(call, _("The session %s is kept until `session stop`."), holder.name);
	return STATUS_OK;
}

/* From the shell it has been started by now, since that takes a fork. */
static int start(struct call *call, const struct roster *roster)
{
	if (call->app->console)
		return keep(call, call->argv[1], roster);
	LIST_EACH (&roster->contacts, const struct contact, contact)
		if (likeness_opens(call->app, contact->greeting)) {
			report(call, contact->greeting);
			return STATUS_OK;
		}
	return call_fail(call, STATUS_UNREACHABLE, _("no session is running"));
}

static void take_farewells(void *call, const struct wire_message *message)
{
	const cJSON *farewells = json_get(message->fields, "farewells");
	const cJSON *text;

	cJSON_ArrayForEach (text, farewells)
		if (cJSON_IsString(text))
			tell(call, text->valuestring);
}

/* One that has ended may stay a zombie until someone reaps it. */
static bool is_running(int pid)
{
	char *path = xformat("/proc/%d/cwd", pid);
	bool running = disk_exists(path);

	free(path);
	return running;
}

static int stop_other(struct call *call, struct contact *contact)
{
	int64_t deadline = clock_monotonic() + call_timeout(call, STOP_WAIT);
	int pid = (int)member_number(contact->greeting, "pid");
	struct wire wire = { .heard = take_farewells, .context = call };
	bool understands = contact_understands(contact);

	if (!understands && (pid <= 1 || kill(pid, SIGTERM)))
		return call_fail(call, STATUS_FAILED, _("the session %s cannot be stopped"),
				 contact_name(contact));
	if (understands) {
		wire_open(&wire, call->app->loop, contact_take(contact));
		wire_send_json(&wire, WIRE_REQUEST, wish_pack("stop", NULL, NULL));
	}
	bool running;

	while ((running = (understands && !wire.ended) || is_running(pid)) &&
	       clock_monotonic() < deadline && call_wait(call, LOOK_EVERY))
		;
	if (understands)
		wire_close(&wire);
	if (running)
		return call_fail(call, STATUS_UNKNOWN,
				 _("the session %s was told to stop, and has not ended yet"),
				 contact_name(contact));
	char *text = xformat(_("The session %s was stopped."), contact_name(contact));

	tell(call, text);
	free(text);
	return STATUS_OK;
}

static int stop(struct call *call, const struct roster *roster)
{
	const char *name = call->argv[1];
	struct error err;

	if (holder.app && (!name || !strcmp(name, holder.name))) {
		holder.ending = true;
		return STATUS_OK;
	}
	if (call->app->console && !name)
		return call_fail(call, STATUS_USAGE,
				 _("This console has no session, and ends with its terminal."));
	struct contact *contact = session_choose(call->app, roster, name, &err);

	return contact ? stop_other(call, contact) : call_error(call, &err);
}

static const struct verb {
	const char *word;
	int (*run)(struct call *call, const struct roster *roster);
} verbs[] = { { "list", list_all }, { "start", start }, { "stop", stop } };

static int run_verb(struct call *call, const struct verb *verb)
{
	struct survey *survey = survey_take();

	if (!survey)
		return STATUS_BLOCKED;
	int status = survey->err.kind ? call_error(call, &survey->err)
				      : verb->run(call, &survey->roster);

	survey_free(survey);
	return status;
}

static int run_session(struct call *call)
{
	struct nearest nearest = { .typed = call->argv[0] };
	struct error err;

	for (size_t i = 0; i < COUNT(verbs); i++) {
		if (!strcmp(verbs[i].word, call->argv[0]))
			return run_verb(call, &verbs[i]);
		nearest_offer(&nearest, verbs[i].word);
	}
	nearest_error(&nearest, &err,
		      _("write session list, session start or session stop, not \"%s\""),
		      call->argv[0]);
	return call_error(call, &err);
}

static void offer_names(struct completion *completion)
{
	struct survey *survey = survey_take();

	if (!survey)
		return;
	LIST_EACH (&survey->roster.contacts, const struct contact, contact)
		complete_offer(completion, "%s", contact_name(contact));
	survey_free(survey);
}

static void complete_session(struct completion *completion)
{
	for (size_t i = 0; !completion->argc && i < COUNT(verbs); i++)
		complete_offer(completion, "%s", verbs[i].word);
	if (completion->argc == 1 && !strcmp(completion->argv[0], "stop"))
		offer_names(completion);
}

const struct command session_command = {
	.name = "session",
	.usage = "list|start|stop [NAME]",
	.help = N_("List the sessions, keep a site watched with no console, or end one"),
	.example = "-s east session start",
	.group = GROUP_DEVICES,
	.traits = COMMAND_ALONE,
	.least = 1,
	.most = 2,
	.complete = complete_session,
	.run = run_session,
};
REGISTER(commands, session_command);

static const struct option_def attach_flags[] = {
	{ .name = "view",
	  .help = N_("Only watch, beside whoever is at the console"),
	  .spec = { SPEC_BOOL } },
	{ 0 },
};

/* session_route() runs it, since it needs the loop to itself. */
const struct command attach_command = {
	.name = "attach",
	.usage = "[NAME]",
	.help = N_("Open the console of a running session"),
	.example = "attach east --view",
	.group = GROUP_DEVICES,
	.traits = COMMAND_SHELL_ONLY | COMMAND_ALONE,
	.most = 1,
	.flags = attach_flags,
	.complete = offer_names,
};
REGISTER(commands, attach_command);

static int run_detach(struct call *call)
{
	if (!holder.app && !call->site->viewing)
		return call_fail(call, STATUS_USAGE,
				 _("This console has no session, and ends with its terminal."));
	if (holder.app)
		holder_keep(call->client->read_only);
	console_leave();
	return STATUS_OK;
}

CONSOLE_COMMAND(run_detach, .name = "detach", .usage = "",
		.help = N_("Leave the console, and keep its session until `session stop`"),
		.group = GROUP_CONSOLE);

static enum role show_session(struct app *app UNUSED, struct buffer *out)
{
	size_t others = holder_count(&guest_role) + holder_count(&feed_role);

	if (holder.app)
		buffer_add_text(out, holder.kept ? _("KEPT SESSION") : _("SESSION"));
	if (others)
		buffer_printf(out, " +%zu", others);
	return holder.kept || others ? ROLE_PENDING : ROLE_NORMAL;
}

static const struct badge session_badge = { -300, show_session };
REGISTER(badges, session_badge);
