#include "backend/sim/demo.h"

#include <stdlib.h>
#include <string.h>

#include "backend/sim/demo_night.h"
#include "backend/util/file.h"
#include "backend/util/text.h"
#include "tui/commands/blackbox.h"
#include "tui/commands/sim.h"

static struct demo_child child;

/* It runs at exit, when the links and the journal in the demo's folder have closed. */
static void stop_child(void)
{
	demo_child_stop(&child);
}

static bool set_flag(struct app *app, const char *name, const char *text, struct error *err)
{
	return options_set(&app->flags, option_find(global_flags, name), text, err);
}

/* Practice ends with its terminal, and stays out of the user's own journal unless that is asked
 * for. */
static bool use_demo_files(struct app *app, struct error *err)
{
	char *journal = file_resolve("journal.db", child.site_file);
	bool ok = set_flag(app, "site", child.site_file, err) &&
		  set_flag(app, "no-session", "on", err) &&
		  (options_given(&app->flags, "journal") || set_flag(app, "journal", journal, err));

	blackbox_keep_beside(child.site_file);
	free(journal);
	return ok;
}

static int stations_of(const struct call *call)
{
	return (int)options_number(&call->flags, "stations");
}

/* For `demo COMMAND`, this gets a call with no arguments, and COMMAND then runs in its place. */
static bool prepare_demo(struct call *call, struct error *err)
{
	struct app *app = call->app;

	if (options_given(&app->flags, "site") || options_given(&app->flags, "replay") ||
	    app->connects.count)
		return fail(
			err, ERR_USAGE,
			_("The demo brings its own site: leave out --site, --connect and --replay"));
	if (call->argc)
		return fail(err, ERR_USAGE, _("--serve takes no command"));
	if (options_bool(&call->flags, "serve"))
		return true;
	call->opens_console = true;
	if (!demo_child_start(&child, stations_of(call), err))
		return false;
	atexit(stop_child);
	return use_demo_files(app, err);
}

static bool record_night(struct app *app, struct error *err UNUSED)
{
	if (child.site_file)
		demo_night_record(app->site, blackbox_folder());
	return true;
}

/* It comes before the black box opens. */
static const struct service night_service = { .name = "demo", .order = 34, .start = record_night };
REGISTER(services, night_service);

struct serving {
	struct call *call;
	bool announced;
};

static void print_event(void *context, UNUSED struct sim *sim, cJSON *event)
{
	const struct serving *serving = context;

	if (serving->announced)
		sim_print(serving->call, "event", event);
	else
		cJSON_Delete(event);
}

static bool control_demo(void *context, const char *line, struct error *err)
{
	return demo_control(context, line, err);
}

static void announce(struct serving *serving, const struct demo *demo)
{
	cJSON *fields = cJSON_CreateObject();

	cJSON_AddStringToObject(fields, "site", demo_site_file(demo));
	cJSON_AddStringToObject(fields, "url", demo_broker_url(demo));
	json_printf(fields, "text", _("Ready. Try: fieldcon -s %s"), demo_site_file(demo));
	sim_print(serving->call, "link", fields);
	serving->announced = true;
}

static int serve(struct call *call)
{
	struct serving serving = { .call = call };
	struct error err = { 0 };
	struct demo *demo =
		demo_new(call->app->loop, stations_of(call), print_event, &serving, &err);

	if (!demo)
		return call_error(call, &err);
	while (!demo_ready(demo) && call_wait(call, 5))
		continue;
	if (demo_ready(demo)) {
		announce(&serving, demo);
		sim_take_controls(call, control_demo, demo);
	}
	demo_free(demo);
	return STATUS_OK;
}

static int run_demo(struct call *call)
{
	if (options_bool(&call->flags, "serve"))
		return serve(call);
	call_say(call, "%s",
		 _("Everything here is simulated. :fault lists troubles to practise on."));
	return STATUS_OK;
}

static void complete_demo(struct completion *completion)
{
	struct list commands = { 0 };

	if (!completion->argc)
		command_list(&commands);
	LIST_EACH (&commands, const struct command, command)
		if (!(command->traits & COMMAND_CONSOLE_ONLY))
			complete_offer(completion, "%s", command->name);
	list_free(&commands, NULL);
}

static const struct option_def flags[] = {
	{ .name = "serve",
	  .help = N_("Run the site with no console, for other clients"),
	  .spec = { .type = SPEC_BOOL } },
	{ .name = "stations",
	  .help = N_("How many pump stations report to its broker"),
	  .spec = { SPEC_INTEGER, 1, DEMO_MOST_STATIONS },
	  .fallback = "3",
	  .hint = "N" },
	{ 0 },
};

static const struct command demo_command = {
	.name = "demo",
	.usage = "[COMMAND [ARG...]]",
	.help = N_("Open a whole simulated site, or run a command against it"),
	.example = "demo get lift-1",
	.group = GROUP_PRACTICE,
	.traits = COMMAND_SHELL_ONLY | COMMAND_WRAPS | COMMAND_STREAMS,
	.most = ANY_NUMBER,
	.flags = flags,
	.complete = complete_demo,
	.prepare = prepare_demo,
	.run = run_demo,
};
REGISTER(commands, demo_command);
