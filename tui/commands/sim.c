#include "tui/commands/sim.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/sim/client.h"
#include "backend/sim/host.h"
#include "tui/commands/lines.h"

struct controls {
	struct call *call;
	bool (*run)(void *context, const char *line, struct error *err);
	void *context;
	struct buffer pending;
};

void sim_print(struct call *call, const char *type, cJSON *fields)
{
	cJSON *line = line_new(call->site, type, NULL);
	const cJSON *field;

	cJSON_ArrayForEach (field, fields) {
		cJSON_AddItemToObject(line, field->string, cJSON_Duplicate(field, true));
	}
	cJSON_Delete(fields);
	call_line(call, line);
}

static void answer_control(void *context, const char *line)
{
	struct controls *controls = context;
	struct error err = { 0 };
	bool ok = controls->run(controls->context, line, &err);
	cJSON *fields = cJSON_CreateObject();

	cJSON_AddStringToObject(fields, "what", "control");
	json_printf(fields, "text", "%s: %s", ok ? "ok" : "error", ok ? line : err.text);
	sim_print(controls->call, "event", fields);
}

static void read_controls(void *context, UNUSED short revents)
{
	struct controls *controls = context;

	if (!sim_read_lines(STDIN_FILENO, &controls->pending, answer_control, controls))
		loop_unwatch(controls->call->app->loop, STDIN_FILENO);
}

void sim_take_controls(struct call *call,
		       bool (*control)(void *context, const char *line, struct error *err),
		       void *context)
{
	struct controls controls = { .call = call, .run = control, .context = context };

	/* In the background of a shell, reading the terminal must not stop the simulator. */
	signal(SIGTTIN, SIG_IGN);
	loop_watch(call->app->loop, STDIN_FILENO, POLLIN, read_controls, &controls);
	while (call_wait(call, HOUR))
		continue;
	loop_unwatch(call->app->loop, STDIN_FILENO);
	buffer_free(&controls.pending);
}

static void print_event(void *context, struct sim *sim, cJSON *event)
{
	if (sim->ready)
		sim_print(context, "event", event);
	else
		cJSON_Delete(event);
}

static bool control_sim(void *context, const char *line, struct error *err)
{
	return sim_control(context, line, err);
}

static int serve(struct call *call, struct sim *sim)
{
	int64_t deadline = loop_now(sim->loop) + call_timeout(call, 10 * SECOND);
	const char *url = json_string(sim->address, "url");

	while (!sim->ready && loop_now(sim->loop) < deadline)
		if (!call_wait(call, 5))
			return STATUS_OK;
	if (!sim->ready)
		return call_fail(call, STATUS_UNREACHABLE,
				 _("Cannot join %s. Leave out broker= to get a private broker"),
				 url);
	cJSON *fields = cJSON_Duplicate(sim->address, true);

	json_printf(fields, "text", _("Ready. Try: fieldcon %s"), url);
	sim_print(call, "link", fields);
	sim_take_controls(call, control_sim, sim);
	return STATUS_OK;
}

static bool start(struct call *call, struct sim *sim, struct sim_broker *broker, struct error *err)
{
	char option[64];

	for (int i = 1; i < call->argc; i++)
		if (!sim_set(sim, call->argv[i], err))
			return false;
	if (sim->kind->medium != &sim_client || sim_text(sim, "broker"))
		return sim_start(sim, err);
	if (!sim_broker_start(broker, err))
		return false;
	snprintf(option, sizeof option, "broker=mqtt://127.0.0.1:%d", broker->port);
	return sim_set(sim, option, err) && sim_start(sim, err);
}

/* Takes the rows. This command streams, so the shell would not align them for it. */
static int print_table(struct call *call, cJSON *rows)
{
	struct buffer table = { 0 };

	while (rows->child && options_bool(&call->app->flags, "json"))
		call_row(call, NULL, cJSON_DetachItemFromArray(rows, 0));
	if (rows->child) {
		rows_format(&table, rows);
		call_say(call, "%.*s", (int)table.length - 1, table.data);
	}
	buffer_free(&table);
	cJSON_Delete(rows);
	return STATUS_OK;
}

static void list_word(cJSON *rows, const char *word, const char *fallback, const char *help)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, N_("word"), word);
	cJSON_AddStringToObject(row, N_("default"), fallback ? fallback : "");
	cJSON_AddStringToObject(row, N_("meaning"), _(help));
	cJSON_AddItemToArray(rows, row);
}

static int explain_kind(struct call *call, const struct sim_kind *kind)
{
	struct list options = { 0 }, faults = { 0 };
	struct buffer word = { 0 };
	cJSON *rows = cJSON_CreateArray();

	sim_kind_options(kind, &options);
	sim_kind_faults(kind, &faults);
	LIST_EACH (&options, const struct sim_option, option) {
		buffer_printf(&word, "%s=%s", option->name, option->form);
		list_word(rows, word.data, option->fallback, option->help);
		buffer_clear(&word);
	}
	LIST_EACH (&faults, const struct sim_fault, fault) {
		buffer_printf(&word, "fault %s", fault->name);
		list_word(rows, word.data, NULL, fault->help);
		buffer_clear(&word);
	}
	for (const struct sim_control *control = kind->controls; control->name; control++) {
		sim_control_usage(&word, control);
		list_word(rows, word.data, NULL, control->help);
		buffer_clear(&word);
	}
	buffer_free(&word);
	list_free(&options, NULL);
	list_free(&faults, NULL);
	return print_table(call, rows);
}

static int list_kinds(struct call *call)
{
	cJSON *rows = cJSON_CreateArray();

	REGISTRY_EACH (sim_kinds, struct sim_kind, kind) {
		cJSON *row = cJSON_CreateObject();

		cJSON_AddStringToObject(row, N_("kind"), (*kind)->name);
		cJSON_AddStringToObject(row, N_("meaning"), _((*kind)->help));
		cJSON_AddItemToArray(rows, row);
	}
	return print_table(call, rows);
}

static int run_sim(struct call *call)
{
	struct sim_broker broker = { 0 };
	struct error err = { 0 };

	if (!call->argc)
		return list_kinds(call);
	const struct sim_kind *kind = sim_kind_find(call->argv[0], &err);

	if (!kind)
		return call_error(call, &err);
	if (call->argc == 2 && !strcmp(call->argv[1], "help"))
		return explain_kind(call, kind);
	struct sim *sim = sim_new(kind, call->app->loop, print_event, call);
	int status = start(call, sim, &broker, &err) ? serve(call, sim) : call_error(call, &err);

	sim_free(sim);
	sim_broker_stop(&broker);
	return status;
}

static void offer_option(struct completion *completion, const struct sim_option *option)
{
	struct list words = { 0 };

	if (strchr(option->form, '|') && strchr(completion->word, '='))
		sim_split(option->form, "|", &words);
	else
		complete_offer(completion, "%s=", option->name);
	LIST_EACH (&words, char, word)
		complete_offer(completion, "%s=%s", option->name, word);
	list_free(&words, free);
}

static void complete_sim(struct completion *completion)
{
	struct list options = { 0 };

	REGISTRY_EACH (sim_kinds, struct sim_kind, kind) {
		if (!completion->argc)
			complete_offer(completion, "%s", (*kind)->name);
		else if (!strcmp(completion->argv[0], (*kind)->name))
			sim_kind_options(*kind, &options);
	}
	LIST_EACH (&options, const struct sim_option, option)
		offer_option(completion, option);
	list_free(&options, NULL);
}

static const struct command sim_command = {
	.name = "sim",
	.usage = "[KIND [KEY=VALUE...|help]]",
	.help = N_("Run one simulated device for other clients"),
	.example = "sim relay listen=2000 outputs=8",
	.group = GROUP_PRACTICE,
	.traits = COMMAND_SHELL_ONLY | COMMAND_ALONE | COMMAND_STREAMS,
	.most = ANY_NUMBER,
	.complete = complete_sim,
	.run = run_sim,
};
REGISTER(commands, sim_command);
