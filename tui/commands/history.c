/* `history`: every value of some points, from the black box. */
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/site/select.h"
#include "tui/commands/blackbox.h"
#include "tui/commands/commission.h"
#include "tui/commands/lines.h"
#include "tui/commands/target.h"

enum {
	MOST_UNREAD = 256 << 10, /* bytes of output, beyond which reading waits */
	MOST_SHOWN = 5000,	 /* values in the console */
	MOST_SAVED = 500000,
};

struct history {
	struct call *call;
	int64_t since, until;
	cJSON *rows; /* where they are gathered for a file or the console; else NULL */
	size_t count, most;
	bool *seen; /* by argument */
};

static bool is_asked(const struct history *history, const struct point *point)
{
	const struct call *call = history->call;
	bool asked = false;

	if (!device_matches(point->device, call->argv[0]))
		return false;
	history->seen[0] = true;
	for (int i = 1; i < call->argc; i++)
		if (!strcmp(call->argv[i], point->name) || !fnmatch(call->argv[i], point->name, 0))
			asked = history->seen[i] = true;
	return asked;
}

static cJSON *row_of(const cJSON *line)
{
	static const char *const keys[] = { N_("time"),	 N_("device"), N_("point"),
					    N_("value"), N_("unit"),   N_("quality") };
	cJSON *row = cJSON_CreateObject();

	for (size_t i = 0; i < COUNT(keys); i++) {
		const cJSON *item = json_get(line, keys[i]);

		cJSON_AddItemToObject(row, keys[i],
				      item ? cJSON_Duplicate(item, false) : cJSON_CreateString(""));
	}
	return row;
}

/* A value that comes without a frame is from a segment's state, and was received earlier. */
static void on_point(void *context, const struct notice *notice)
{
	struct history *history = context;
	const struct frame *frame = notice->device->site->frame;

	if (!is_asked(history, notice->point) || !frame || frame->wall < history->since)
		return;
	cJSON *line = line_point(notice->point);

	history->count++;
	if (!history->rows) {
		call_line(history->call, line);
		return;
	}
	if (history->count > history->most)
		cJSON_DeleteItemFromArray(history->rows, 0);
	cJSON_AddItemToArray(history->rows, row_of(line));
	cJSON_Delete(line);
}

/* The record can wait for the reader of the output. */
static bool pace(void *context)
{
	struct call *call = context;

	while (!call->app->console && outlet_backlog(call->app->output) > MOST_UNREAD &&
	       call_wait(call, 10))
		;
	return !call->cancelled;
}

static int explain_nothing(const struct history *history, const struct past *past)
{
	struct call *call = history->call;
	int64_t nearest = past_nearest(past, MAX(history->since, 1), 1);
	struct error err;

	if ((!nearest || nearest > history->until) &&
	    !past_holds(past, nearest ? history->until : history->since, &err))
		return call_error(call, &err);
	if (!history->seen[0])
		return call_fail(call, STATUS_USAGE,
				 _("The black box holds no value of %s in that time"),
				 call->argv[0]);
	for (int i = 1; i < call->argc; i++)
		if (!history->seen[i])
			return call_fail(call, STATUS_USAGE,
					 _("The black box holds no point %s of %s in that time"),
					 call->argv[i], call->argv[0]);
	return STATUS_OK;
}

static int deliver(struct history *history, const char *csv)
{
	struct call *call = history->call;
	char *path = csv ? typed_path(csv) : NULL;
	size_t kept = MIN(history->count, history->most);
	struct error err;
	int status = STATUS_OK;

	if (!csv)
		call_table(call, cJSON_Duplicate(history->rows, true));
	else if (disk_write_table(path, &table_file, history->rows, &err))
		call_say(call, _("Saved %zu values in %s"), kept, path);
	else
		status = call_error(call, &err);
	if (!status && kept < history->count)
		status = call_fail(
			call, STATUS_FAILED,
			_("These are only the newest %zu of %zu values; --until reaches older ones"),
			kept, history->count);
	free(path);
	return status;
}

static int read_history(struct history *history, struct past *past)
{
	struct call *call = history->call;
	struct past_player *player = past_player_new(past);
	struct error err;

	past_player_narrow_to(player, call->site, &(struct list){ (void **)call->argv, 1 });
	past_player_pace(player, pace, call);
	site_listen(past_player_site(player), NOTICE_POINT, on_point, history);
	bool good = past_player_scan(player, history->since, history->until, &err);

	past_player_free(player);
	if (!good)
		return call->cancelled ? STATUS_FAILED : call_error(call, &err);
	int status = history->rows && history->count
			     ? deliver(history, options_given(&call->flags, "csv"))
			     : STATUS_OK;

	status = status ? status : explain_nothing(history, past);
	if (!status && !history->count && !call_is_json(call))
		call_say(call, _("No value was received in that time"));
	return status;
}

static int run(struct call *call)
{
	const char *csv = options_given(&call->flags, "csv");
	struct history history = { .call = call,
				   .until = FOREVER,
				   .most = csv ? MOST_SAVED : MOST_SHOWN };

	if (!call_time_flag(call, "since", &history.since) ||
	    !call_time_flag(call, "until", &history.until))
		return STATUS_USAGE;
	if (history.until < history.since)
		return call_fail(call, STATUS_USAGE, _("--until is before --since"));
	struct past *past = call_past(call);

	if (!past)
		return STATUS_USAGE;
	history.rows = csv || call->app->console ? cJSON_CreateArray() : NULL;
	history.seen = xcalloc((size_t)call->argc, sizeof *history.seen);
	int status = read_history(&history, past);

	cJSON_Delete(history.rows);
	free(history.seen);
	past_close(past);
	return status;
}

static void complete(struct completion *completion)
{
	int used;
	struct device *device = target_of_completion(completion, &used);

	if (!completion->argc)
		complete_devices(completion);
	else if (device)
		target_offer_points(completion, device, 0, "");
}

static const struct option_def flags[] = {
	{ .name = "since", .help = N_("Only from this time on, or this long ago"), .hint = "TIME" },
	{ .name = "until", .help = N_("Only up to this time, or this long ago"), .hint = "TIME" },
	{ .name = "csv",
	  .help = N_("Save them as a table"),
	  .spec = { SPEC_FILE },
	  .hint = "FILE" },
	{ 0 },
};

static const struct command history_command = {
	.name = "history",
	.usage = "DEVICE POINT...",
	.help = N_("Print every value that the black box holds of some points"),
	.example = "history lift-1 CurrentLiquidLevel --since 02:00 --until 02:30",
	.group = GROUP_DEBUG,
	.traits = COMMAND_STREAMS,
	.least = 2,
	.most = ANY_NUMBER,
	.flags = flags,
	.complete = complete,
	.run = run,
};
REGISTER(commands, history_command);
