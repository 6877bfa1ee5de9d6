/* get: asks devices for their values. */
#include <string.h>

#include "tui/commands/lines.h"
#include "tui/commands/target.h"

static bool in_scope(const struct point *point, enum scope scope)
{
	unsigned flags = point->def->flags;

	if (scope == SCOPE_SETTINGS)
		return flags & (POINT_SETTING | POINT_VERSION);
	return scope == SCOPE_ALL || !(flags & (POINT_SETTING | POINT_EXTRA));
}

static int by_name(const void *a, const void *b)
{
	return text_compare((*(struct point *const *)a)->name, (*(struct point *const *)b)->name);
}

static int print_scope(struct call *call, const struct request *request)
{
	struct list points = { 0 };
	bool any_good = false;

	LIST_EACH (&request->device->points, struct point, point)
		if (point->quality != QUALITY_NONE && in_scope(point, request->scope))
			list_add(&points, point);
	if (request->scope != SCOPE_LIVE)
		list_sort(&points, by_name);
	LIST_EACH (&points, struct point, point) {
		call_line(call, line_point(point));
		any_good |= point->quality == QUALITY_GOOD;
	}
	list_free(&points, NULL);
	if (any_good || request->outcome != OUTCOME_ANSWERED)
		return STATUS_OK;
	return call_fail(call, STATUS_UNKNOWN, _("%s has no good value to give"),
			 device_label(request->device));
}

static int lacks(struct call *call, struct device *device, const char *name)
{
	struct nearest nearest = { .typed = name };
	struct error err;

	LIST_EACH (&device->points, struct point, point)
		if (point->quality != QUALITY_NONE)
			nearest_offer(&nearest, point->name);
	nearest_error(&nearest, &err, _("%s has no point \"%s\""), device_label(device), name);
	return call_error(call, &err);
}

static int print_named(struct call *call, const struct request *request)
{
	bool answered = request->outcome == OUTCOME_ANSWERED;
	int status = STATUS_OK;

	LIST_EACH (&request->args, struct argument, argument) {
		const struct point *point = point_find(request->device, argument->name);
		int result = STATUS_OK;

		if (point)
			call_line(call, line_point(point));
		if (answered && !point)
			result = lacks(call, request->device, argument->name);
		else if (answered &&
			 (point->quality != QUALITY_GOOD || point->value.type == VALUE_NONE))
			result = call_fail(call, STATUS_UNKNOWN, _("%s has no good value for %s"),
					   device_label(request->device), argument->name);
		status = status ? status : result;
	}
	return status;
}

static int print_result(struct call *call, const struct request *request)
{
	int status = request->args.count ? print_named(call, request) : print_scope(call, request);
	bool answered = request->outcome == OUTCOME_ANSWERED;

	/* An answer with a detail is one that lacks something. */
	if (answered && !*request->detail)
		return status;
	return call_fail(call, answered ? status : outcome_status(request->outcome), "%s: %s",
			 device_label(request->device), request->detail);
}

/* An id that several brokers could serve is asked on each, and one answer is enough. */
static bool answered_elsewhere(const struct list *requests, const struct request *request)
{
	if (request->outcome == OUTCOME_ANSWERED)
		return false;
	LIST_EACH (requests, struct request, other)
		if (other->outcome == OUTCOME_ANSWERED &&
		    !strcmp(other->device->id, request->device->id))
			return true;
	return false;
}

static int ask(struct call *call, const struct list *requests)
{
	int status = STATUS_OK;

	if (!call->site->replaying)
		call_run_all(call, requests);
	LIST_EACH (requests, struct request, request) {
		request_answered(request);
		int result = answered_elsewhere(requests, request) ? STATUS_OK
								   : print_result(call, request);

		status = status ? status : result;
	}
	return status;
}

static bool is_point(const struct device *selected, const char *word)
{
	return device_point(selected, word) != NULL;
}

static int run(struct call *call)
{
	struct list devices = { 0 };
	struct list requests = { 0 };
	int used = target_select(call, is_point, false, &devices);
	int status = used < 0 ? STATUS_USAGE : STATUS_OK;
	struct error err;

	for (size_t i = 0; !status && i < devices.count; i++) {
		struct request *request = request_new_get(devices.items[i], call->argc - used,
							  call->argv + used, &err);

		if (!request) {
			status = call_error(call, &err);
			break;
		}
		if (options_bool(&call->flags, "settings"))
			request->scope = SCOPE_SETTINGS;
		if (options_bool(&call->flags, "all"))
			request->scope = SCOPE_ALL;
		list_add(&requests, request);
	}
	if (!status) {
		status = ask(call, &requests);
		call_note_heard(call, used ? call->argv[0] : NULL, &devices);
	}
	list_free(&requests, request_free);
	list_free(&devices, NULL);
	return status;
}

static void complete(struct completion *completion)
{
	int used;
	struct device *device = target_of_completion(completion, &used);

	if (!completion->argc)
		complete_devices(completion);
	if (device)
		target_offer_points(completion, device, 0, "");
}

static const struct option_def flags[] = {
	{ .name = "settings", .help = N_("Read the settings and versions"), .spec = { SPEC_BOOL } },
	{ .name = "all", .help = N_("Read everything that the device has"), .spec = { SPEC_BOOL } },
	LISTEN_FLAG,
	{ 0 },
};

static const struct command get_command = {
	.name = "get",
	.usage = "DEVICE [POINT...]",
	.help = N_("Ask a device now; with no point, for its live values"),
	.example = "get relay://192.0.2.10 out.3",
	.group = GROUP_DEVICES,
	.most = ANY_NUMBER,
	.flags = flags,
	.complete = complete,
	.run = run,
};
REGISTER(commands, get_command);
