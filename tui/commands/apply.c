/* `apply`: rehearses a plan, asks once, saves what undoes it, and tells what became of it. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/rollout.h"
#include "backend/core/approval.h"
#include "backend/core/deferred.h"
#include "backend/loop/disk.h"
#include "backend/monitor/timeline.h"
#include "tui/commands/lines.h"
#include "tui/commands/plan.h"

struct applying {
	struct call *call;
	struct rollout rollout;
	struct buffer warnings;
	char *undo; /* the path, once that file is saved */
};

/* The console has room for one result, and the closing table tells of every write. */
static void write_ended(void *context, const struct request *write)
{
	struct call *call = context;

	if (!call->app->console)
		call_line(call, line_outcome(write));
}

static void progressed(void *call, size_t done, size_t total)
{
	call_progress(call, (double)done / (double)MAX(total, 1), _("Applying: %zu of %zu"), done,
		      total);
}

static bool is_to_write(const struct rollout *rollout, const struct plan_row *row,
			const struct plan_cell *cell)
{
	return !row->fault && cell->differs && (rollout->addresses || !cell->address);
}

static size_t count_due(const struct rollout *rollout, const struct device **last)
{
	size_t count = 0;

	LIST_EACH (&rollout->plan->rows, const struct plan_row, row) {
		if (plan_result(row, rollout->addresses) != PLAN_LEFT)
			continue;
		count++;
		*last = row->device;
	}
	return count;
}

static void add_rehearsals(struct plan_row *row, bool addresses, struct list *rehearsals)
{
	struct list cells = { 0 };
	size_t first = rehearsals->count;

	plan_cells_due(row, addresses, &cells);
	plan_requests(row, &cells, rehearsals, NULL);
	for (size_t at = first; at < rehearsals->count; at++) {
		struct request *request = rehearsals->items[at];

		request->rehearsal = true;
		request->data = row;
	}
	list_free(&cells, NULL);
}

/* Every write goes as far as the guard, so that its driver and the guard have their say first. */
static int rehearse(struct applying *applying)
{
	struct rollout *rollout = &applying->rollout;
	struct list rehearsals = { 0 };
	size_t blocked = 0;

	LIST_EACH (&rollout->plan->rows, struct plan_row, row) {
		add_rehearsals(row, false, &rehearsals);
		if (rollout->addresses)
			add_rehearsals(row, true, &rehearsals);
	}
	call_run_each(applying->call, &rehearsals);
	LIST_EACH (&rehearsals, const struct request, request) {
		struct plan_row *row = request->data;

		if (request->warning && !strstr(buffer_text(&applying->warnings), request->warning))
			buffer_join(&applying->warnings, " ", request->warning);
		blocked += request->outcome == OUTCOME_BLOCKED;
		if (request->outcome == OUTCOME_INVALID)
			plan_mistake(rollout->plan, row, "%s: %s", row->word, request->detail);
		else if (outcome_status(request->outcome))
			plan_fault(row, request->outcome, request->detail);
	}
	bool barred = blocked && (!rollout->keep_going || blocked == rehearsals.count);
	int status = call_plan_mistakes(applying->call, rollout->plan) ? STATUS_USAGE
		     : barred					       ? STATUS_BLOCKED
								       : STATUS_OK;

	/* Where all are blocked, the first tells why. */
	LIST_EACH (&rehearsals, const struct request, request)
		if (status == STATUS_BLOCKED && request->outcome == OUTCOME_BLOCKED &&
		    (blocked < rehearsals.count || !request_at))
			call_line(applying->call, line_outcome(request));
	list_free(&rehearsals, request_free);
	return status;
}

static void describe_value(struct buffer *out, const cJSON *item)
{
	struct value value = value_from_json(item);

	if (value.type == VALUE_TEXT && !*value.text)
		buffer_add_text(out, "\"\"");
	value_format(out, &value);
}

static void describe_row(struct buffer *out, const struct rollout *rollout,
			 const struct plan_row *row)
{
	LIST_EACH (&row->cells, const struct plan_cell, cell) {
		if (!is_to_write(rollout, row, cell))
			continue;
		buffer_printf(out, "%s: %s  ", device_label(row->device), cell->point);
		if (cell->doubtful)
			buffer_add_byte(out, '?');
		else
			describe_value(out, plan_value(row->before, cell->point));
		buffer_add_text(out, " → ");
		describe_value(out, cell->after);
		buffer_add_byte(out, '\n');
	}
	if (row->fault)
		buffer_printf(out, "%s  [%s]\n", device_label(row->device),
			      _(outcome_name(row->fault)));
}

static bool confirm(const struct applying *applying)
{
	const struct rollout *rollout = &applying->rollout;
	const struct device *last = NULL;
	size_t devices = count_due(rollout, &last);
	char *several = xformat(_("%zu devices"), devices);
	struct buffer text = { 0 };

	LIST_EACH (&rollout->plan->rows, const struct plan_row, row)
		describe_row(&text, rollout, row);
	buffer_printf(
		&text,
		_("Devices to change: %zu. A value that has changed since it was read is left alone."),
		devices);
	bool yes = approval_ask(
		rollout->client, devices == 1 ? last : NULL,
		(struct question){ .title = devices == 1 ? device_label(last) : several,
				   .text = text.data,
				   .warning = applying->warnings.data });

	buffer_free(&text);
	free(several);
	return yes;
}

/* The sheet itself is a settings sheet too, so the rule for overwriting would not save it. */
static bool may_be_undo(struct call *call, const char *word)
{
	char *paths[] = { typed_path(word), typed_path(call->argv[0]) };
	char *real[] = { disk_real_path(paths[0]), disk_real_path(paths[1]) };
	bool same = !strcmp(real[0], real[1]);

	for (size_t i = 0; i < COUNT(paths); i++) {
		free(paths[i]);
		free(real[i]);
	}
	if (same)
		call_fail(call, STATUS_USAGE, _("--undo must name another file than the sheet"));
	return !same && call_may_replace(call, word, &settings_sheet_file);
}

static bool save_undo(struct applying *applying)
{
	struct call *call = applying->call;
	const struct plan *plan = applying->rollout.plan;
	const char *given = options_given(&call->flags, "undo");
	char *path = given ? typed_path(given) : plan_undo_path(plan, loop_wall(call->site->loop));
	struct list omitted = { 0 };
	struct error err;

	if (plan_save_undo(plan, path, applying->rollout.addresses, &omitted, &err))
		xreplace(&applying->undo, path);
	else
		call_fail(
			call, STATUS_USAGE,
			_("%s; nothing was written, since the old values could not be saved (see --undo)"),
			err.text);
	LIST_EACH (&omitted, const char, text)
		call_fail(call, STATUS_OK, _("%s; so that old value cannot be written back"), text);
	list_free(&omitted, free);
	free(path);
	return applying->undo;
}

/* Also trims the undo file, which must not overwrite what this run never touched. */
static void tell_undo(const struct applying *applying)
{
	const struct rollout *rollout = &applying->rollout;
	bool sent = false, addresses = false;
	struct buffer word = { 0 };
	struct error err;

	LIST_EACH (&rollout->plan->rows, const struct plan_row, row) {
		LIST_EACH (&row->cells, const struct plan_cell, cell) {
			sent |= cell->sent;
			addresses |= cell->sent && cell->address;
		}
	}
	if (!text_starts(applying->undo, "/dev/") &&
	    !plan_trim_undo(rollout->plan, applying->undo, rollout->addresses, &err))
		call_fail(applying->call, STATUS_OK,
			  _("%s; it may also hold old values that were never changed"), err.text);
	words_quote(&word, applying->undo);
	if (sent)
		call_say(applying->call, _("To undo this: apply %s%s"), word.data,
			 addresses ? " --addresses" : "");
	buffer_free(&word);
}

static cJSON *result_row(const struct call *call, const struct plan_row *row,
			 enum plan_result result)
{
	static const char *const names[] = {
		[PLAN_CHANGED] = N_("changed"),		[PLAN_UNCHANGED] = N_("unchanged"),
		[PLAN_WAITING] = N_("waiting"),		[PLAN_FAILED] = N_("failed"),
		[PLAN_UNREACHABLE] = N_("unreachable"), [PLAN_LEFT] = N_("not-done"),
	};
	cJSON *line = cJSON_CreateObject();
	struct buffer sent = { 0 }, waiting = { 0 };

	LIST_EACH (&row->cells, const struct plan_cell, cell)
		if (cell->sent)
			buffer_join(&sent, " ", cell->point);
	cJSON_AddStringToObject(line, "device", device_label(row->device));
	cJSON_AddStringToObject(line, N_("result"),
				call_is_json(call) ? names[result] : _(names[result]));
	cJSON_AddStringToObject(line, N_("sent"), buffer_text(&sent));
	if (result == PLAN_WAITING && deferred_list(&waiting, row->device))
		json_printf(line, "detail", _("Waiting for a restart: %s"), waiting.data);
	else
		cJSON_AddStringToObject(line, "detail", row->detail ? row->detail : "");
	buffer_free(&sent);
	buffer_free(&waiting);
	return line;
}

static void tell_stop(struct call *call, const struct rollout *rollout, size_t left)
{
	const struct device *next = NULL;
	struct buffer why = { 0 };

	LIST_EACH (&rollout->plan->rows, const struct plan_row, row)
		if (!next && plan_result(row, rollout->addresses) == PLAN_LEFT)
			next = row->device;
	if (!next)
		return;
	if (rollout->stop == ROLLOUT_CANCELLED)
		buffer_add_text(&why, _("it was cancelled"));
	else
		buffer_printf(&why,
			      rollout->stop == ROLLOUT_DROP ? _("the link to %s dropped")
							    : _("%s failed"),
			      device_label(rollout->culprit->device));
	char *text = xformat(
		_("Stopped before %s, because %s. Devices not done: %zu. Run it again to do what is left."),
		device_label(next), why.data, left);

	call_fail(call, STATUS_OK, "%s", text);
	/* After a lost terminal, nobody has read that. */
	char *note = xformat("apply %s: %s", rollout->plan->path, text);

	timeline_note(call->site, NULL, rollout->client->user, note);
	free(note);
	free(text);
	buffer_free(&why);
}

/* A failure outweighs a device that is away. Status 2 would promise that nothing was written. */
static int status_of(const struct rollout *rollout, const size_t *counts)
{
	LIST_EACH (&rollout->plan->rows, const struct plan_row, row)
		if (plan_result(row, rollout->addresses) == PLAN_FAILED)
			return row->fault == OUTCOME_INVALID ? STATUS_FAILED
							     : outcome_status(row->fault);
	if (counts[PLAN_UNREACHABLE])
		return STATUS_UNREACHABLE;
	return counts[PLAN_LEFT] ? STATUS_BLOCKED : STATUS_OK;
}

static int conclude(const struct applying *applying)
{
	const struct rollout *rollout = &applying->rollout;
	struct call *call = applying->call;
	size_t counts[PLAN_RESULTS] = { 0 };

	LIST_EACH (&rollout->plan->rows, const struct plan_row, row) {
		enum plan_result result = plan_result(row, rollout->addresses);

		counts[result]++;
		call_row(call, NULL, result_row(call, row, result));
	}
	call_say(
		call,
		_("Changed: %zu; unchanged: %zu; waiting for a restart: %zu; failed: %zu; unreachable: %zu."),
		counts[PLAN_CHANGED], counts[PLAN_UNCHANGED], counts[PLAN_WAITING],
		counts[PLAN_FAILED], counts[PLAN_UNREACHABLE]);
	if (applying->undo)
		tell_undo(applying);
	if (rollout->stop)
		tell_stop(call, rollout, counts[PLAN_LEFT]);
	/* The console shows no result of a cancelled command, and this one says what was done. */
	call->cancelled = false;
	return status_of(rollout, counts);
}

/* A person who is asked sees the plan in the question, and the console has room for one table. */
static void show_plan(const struct applying *applying)
{
	const struct rollout *rollout = &applying->rollout;
	struct call *call = applying->call;
	bool addresses = false;

	if (call_is_json(call) || (!call->app->console && !approval_is_asked(rollout->client)))
		call_table(call, plan_differences(rollout->plan));
	LIST_EACH (&rollout->plan->rows, const struct plan_row, row)
		LIST_EACH (&row->cells, const struct plan_cell, cell)
			addresses |= cell->differs && cell->address;
	if (addresses && !rollout->addresses)
		call_say(
			call, "%s",
			_("Addresses and identities differ, and are left alone; --addresses writes them too."));
}

/* So that a script which reads only the outcomes misses no device. */
static void tell_faults(const struct applying *applying)
{
	LIST_EACH (&applying->rollout.plan->rows, const struct plan_row, row) {
		struct request *get = row->fault && call_is_json(applying->call)
					      ? request_new_get(row->device, 0, NULL, NULL)
					      : NULL;

		if (!get)
			continue;
		request_end(get, row->fault, "%s", row->detail);
		write_ended(applying->call, get);
		request_free(get);
	}
}

static int carry_out(struct applying *applying)
{
	struct call *call = applying->call;
	const struct device *last;

	show_plan(applying);
	int status = rehearse(applying);

	if (status)
		return status;
	if (count_due(&applying->rollout, &last) && (call->cancelled || !confirm(applying)))
		return call_fail(call, STATUS_BLOCKED, _("not confirmed; nothing was written"));
	if (count_due(&applying->rollout, &last) && !save_undo(applying))
		return STATUS_USAGE;
	tell_faults(applying);
	rollout_run(&applying->rollout);
	return conclude(applying);
}

static int run_apply(struct call *call)
{
	const char *undo = options_given(&call->flags, "undo");
	int status = STATUS_USAGE;
	/* A console that has lost its terminal may be attached again before the last write ends. */
	struct applying applying = { .call = call,
				     .rollout = {
					     .client = client_hold(call->client),
					     .addresses = options_bool(&call->flags, "addresses"),
					     .keep_going = options_bool(&call->flags, "keep-going"),
					     .timeout = call_timeout(call, 0),
					     .cancelled = &call->cancelled,
					     .ended = write_ended,
					     .progress = progressed,
					     .context = call } };

	if (!undo || may_be_undo(call, undo))
		applying.rollout.plan = call_plan(call, &status);
	if (applying.rollout.plan)
		status = carry_out(&applying);
	plan_free(applying.rollout.plan);
	buffer_free(&applying.warnings);
	free(applying.undo);
	client_release(applying.rollout.client);
	return status;
}

static const struct option_def apply_flags[] = {
	{ .name = "keep-going",
	  .help = N_("Go on with the other devices after a failure"),
	  .spec.type = SPEC_BOOL },
	{ .name = "addresses",
	  .help = N_("Write addresses and identities too, after everything else"),
	  .spec.type = SPEC_BOOL },
	{ .name = "undo",
	  .help = N_("Save the old values here; by default in a new file beside the sheet"),
	  .spec.type = SPEC_FILE },
	PLAN_ROW_FLAGS,
	{ 0 },
};

static const struct command apply_command = {
	.name = "apply",
	.usage = "TABLE",
	.help = N_("Write what differs from a settings sheet, and read it back"),
	.example = "-s east.ini apply stations.xlsx",
	.group = GROUP_COMMISSION,
	.least = 1,
	.most = 1,
	.flags = apply_flags,
	.complete = complete_files,
	.run = run_apply,
};
REGISTER(commands, apply_command);
