/* set and do: the commands that change a device. */
#include <stdlib.h>
#include <string.h>

#include "backend/site/select.h"
#include "tui/commands/target.h"

static void print_results(struct call *call, const struct list *requests)
{
	LIST_EACH (requests, struct request, request) {
		cJSON *row = cJSON_CreateObject();

		cJSON_AddStringToObject(row, "result",
					request->outcome ? _(outcome_name(request->outcome))
							 : _("not tried"));
		cJSON_AddStringToObject(row, "detail", request->detail);
		call_row(call, request->device, row);
	}
}

static int run_queries(struct call *call, const struct list *requests)
{
	int status = STATUS_OK;

	call_run_all(call, requests);
	LIST_EACH (requests, struct request, request) {
		call_report(call, request);
		status = status ? status : outcome_status(request->outcome);
	}
	return status;
}

static bool is_assignment(const struct device *selected UNUSED, const char *word)
{
	return strchr(word, '=') && !text_starts(word + strcspn(word, ":="), "://");
}

static int run_set(struct call *call)
{
	struct list devices = { 0 };
	struct list requests = { 0 };
	int used = target_select(call, is_assignment, true, &devices);
	int status = used < 0 ? STATUS_USAGE : STATUS_OK;
	struct error err;

	if (used == call->argc)
		status = call_fail(call, STATUS_USAGE, _("too few arguments; write: %s %s"), "set",
				   call->command->usage);
	LIST_EACH (&devices, struct device, device)
		if (!status && !request_new_sets(device, call->argc - used, call->argv + used,
						 &requests, &err))
			status = call_error(call, &err);
	status = status ? status : call_write(call, &requests);
	list_free(&requests, request_free);
	list_free(&devices, NULL);
	return status;
}

static bool is_action(const struct device *selected, const char *word)
{
	return kind_action(selected->kind, word) != NULL;
}

/* A query may take the devices that were only heard, and may go to several brokers. */
static bool names_only_queries(const char *name)
{
	bool found = false;

	REGISTRY_EACH (drivers, struct driver, driver) {
		for (const struct kind *const *kind = (*driver)->kinds; name && *kind; kind++) {
			const struct action_def *action = kind_action(*kind, name);

			if (action && action->risk != RISK_QUERY)
				return false;
			found |= action != NULL;
		}
	}
	return found;
}

/* --sheet, as a word for an action that takes a sheet and was given none; else NULL. */
static char *sheet_argument(const struct call *call, const struct action_def *action)
{
	const char *sheet = options_given(&call->flags, "sheet");

	for (int i = 0; i < call->argc; i++)
		if (text_starts(call->argv[i], "sheet="))
			return NULL;
	for (int i = 0; sheet && action && i < ACTION_ARGS && action->args[i].name; i++)
		if (action->args[i].keyed && !strcmp(action->args[i].name, "sheet"))
			return xformat("sheet=%s", sheet);
	return NULL;
}

static int make_action(struct call *call, struct device *device, int used, struct list *requests)
{
	const char *name = call->argv[used];
	const struct action_def *action = name ? kind_action(device->kind, name) : NULL;
	struct error err;

	if (!name || (action && action->flags & ACTION_HIDDEN))
		return call_fail(call, STATUS_USAGE, _("name an action; `help %s` lists them"),
				 device->kind->name);
	char *sheet = sheet_argument(call, action);
	struct list words = { 0 };

	for (int i = used + 1; i < call->argc; i++)
		list_add(&words, call->argv[i]);
	if (sheet)
		list_add(&words, sheet);
	struct request *request =
		request_new_action(device, name, (int)words.count, (char **)words.items, &err);

	list_free(&words, NULL);
	free(sheet);
	if (!request)
		return call_error(call, &err);
	list_add(requests, request);
	return STATUS_OK;
}

static int run_do(struct call *call)
{
	struct list devices = { 0 };
	struct list requests = { 0 };
	int used = target_select(call, is_action, !names_only_queries(call->argv[1]), &devices);
	int status = used < 0 ? STATUS_USAGE : STATUS_OK;
	bool writes = false;

	LIST_EACH (&devices, struct device, device)
		status = status ? status : make_action(call, device, used, &requests);
	LIST_EACH (&requests, struct request, request)
		writes |= request_is_write(request);
	if (!status) {
		status = writes ? call_write(call, &requests) : run_queries(call, &requests);
		if (writes && (used ? site_is_pattern(call->argv[0]) : devices.count > 1))
			print_results(call, &requests);
		if (!writes && used)
			call_note_heard(call, call->argv[0], &devices);
	}
	list_free(&requests, request_free);
	list_free(&devices, NULL);
	return status;
}

static void complete_set(struct completion *completion)
{
	int used;
	struct device *device = target_of_completion(completion, &used);
	size_t length = strcspn(completion->word, "=");

	if (!completion->argc)
		complete_devices(completion);
	if (device && !completion->word[length])
		target_offer_points(completion, device, POINT_WRITABLE, "=");
	if (!device || !completion->word[length])
		return;
	char *name = xstrndup(completion->word, length);
	char *prefix = xformat("%s=", name);
	const struct point_def *def = device_point(device, name);

	if (def)
		target_offer_values(completion, prefix, &def->spec);
	free(prefix);
	free(name);
}

static void offer_argument(struct completion *completion, const struct device *device,
			   const struct arg_def *arg)
{
	const struct listing *listing = arg->listing ? device_listing(device, arg->listing) : NULL;
	const cJSON *rows = listing ? listing->rows : NULL;
	char *prefix = xformat("%s%s", arg->keyed ? arg->name : "", arg->keyed ? "=" : "");
	const cJSON *row;

	if (!text_starts(completion->word, prefix))
		complete_offer(completion, "%s", prefix);
	else
		target_offer_values(completion, prefix, &arg->spec);
	cJSON_ArrayForEach (row, rows) {
		struct buffer choice = { 0 };

		json_format(&choice, row->child);
		complete_offer(completion, "%s%s", prefix, buffer_text(&choice));
		buffer_free(&choice);
	}
	free(prefix);
}

static void complete_do(struct completion *completion)
{
	int used;
	const struct device *device = target_of_completion(completion, &used);
	int place = completion->argc - used - 1;

	if (!completion->argc)
		complete_devices(completion);
	if (!device)
		return;
	for (const struct action_def *each = device->kind->actions; place < 0 && each && each->name;
	     each++)
		if (!(each->flags & ACTION_HIDDEN))
			complete_offer(completion, "%s", each->name);
	const struct action_def *action =
		place < 0 ? NULL : kind_action(device->kind, completion->argv[used]);

	for (int i = 0, plain = 0; action && i < ACTION_ARGS && action->args[i].name; i++) {
		const struct arg_def *arg = &action->args[i];

		if (arg->keyed || arg->repeats ? place >= plain : place == plain)
			offer_argument(completion, device, arg);
		plain += !arg->keyed;
	}
}

static const struct command set_command = {
	.name = "set",
	.usage = "DEVICE POINT=VALUE...",
	.help = N_("Check a value, write it, and read it back"),
	.example = "set relay://192.0.2.10 out.3=on",
	.group = GROUP_CONTROL,
	.least = 1,
	.most = ANY_NUMBER,
	.complete = complete_set,
	.run = run_set,
};
REGISTER(commands, set_command);

static const struct option_def do_flags[] = { LISTEN_FLAG, { 0 } };

static const struct command do_command = {
	.name = "do",
	.usage = "DEVICE ACTION [ARG...]",
	.help = N_("Run an action; `help KIND` lists a device's"),
	.example = "do relay://192.0.2.10 pulse 3 1.5",
	.group = GROUP_CONTROL,
	.least = 1,
	.most = ANY_NUMBER,
	.flags = do_flags,
	.complete = complete_do,
	.run = run_do,
};
REGISTER(commands, do_command);
