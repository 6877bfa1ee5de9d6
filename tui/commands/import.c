/* `import` turns a client's I/O list into a point list. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/io_list.h"
#include "backend/loop/disk.h"
#include "backend/util/tabular.h"
#include "tui/commands/commission.h"

static void describe(struct buffer *out, const struct io_list *list)
{
	struct buffer pairs = { 0 };

	for (int role = 0; role < IO_ROLES; role++) {
		if (list->columns[role] < 0)
			continue;
		buffer_printf(&pairs, "%s%s=%s", pairs.length ? ", " : "", io_role_name(role),
			      (char *)list->headings.items[list->columns[role]]);
	}
	buffer_printf(out, _("Columns: %s"), buffer_text(&pairs));
	buffer_clear(&pairs);
	LIST_EACH (&list->groups, struct io_group, group)
		buffer_printf(&pairs, "%s%s=%s", group_at ? ", " : "", group->theirs,
			      group->ours ? group->ours : "?");
	buffer_add_byte(out, '\n');
	buffer_printf(out, _("Devices: %s"), buffer_text(&pairs));
	LIST_EACH (&list->notes, char, note)
		buffer_join(out, "\n", note);
	buffer_free(&pairs);
}

static void show_rows(struct call *call, const struct io_list *list)
{
	if (call_is_json(call))
		call_table(call, cJSON_Duplicate(list->rows, true));
}

static int save(struct call *call, const struct io_list *list, const char *path)
{
	struct buffer proposal = { 0 };
	int status = STATUS_OK;
	struct error err;

	describe(&proposal, list);
	if (list->client &&
	    !client_confirm(list->client, &(struct question){ .title = _("Import it so?"),
							      .text = proposal.data }))
		status = call_fail(call, STATUS_BLOCKED, _("cancelled; %s was not written"), path);
	else if (!disk_write_table(path, &point_list_file, list->rows, &err))
		status = call_error(call, &err);
	if (!status) {
		show_rows(call, list);
		if (!list->client)
			call_say(call, "%s", proposal.data);
		call_say(call,
			 _("Wrote %d rows for %zu signals to %s. Spare channels left out: %zu."),
			 cJSON_GetArraySize(list->rows), list->signals.count, path, list->spares);
		LIST_EACH (&list->doubts, char, doubt)
			status = call_fail(call, STATUS_FAILED, "%s", doubt);
	}
	buffer_free(&proposal);
	return status;
}

static int convert(struct call *call, const char *theirs, const struct sheet *sheet,
		   const char *ours)
{
	const char *slash = strrchr(theirs, '/');
	struct io_list list = {
		.site = call->site,
		.client = client_can_choose(call->client) ? call->client : NULL,
		.name = slash ? slash + 1 : theirs,
		.sheet = sheet,
		.given_columns = options_given(&call->flags, "columns"),
		.given_devices = options_given(&call->flags, "devices"),
	};
	struct error err;
	int status;

	if (!call->site->devices.count && call->site->links.count)
		call_survey(call);
	if (io_list_convert(&list, &err))
		status = save(call, &list, ours);
	else if (list.cancelled)
		status = call_fail(call, STATUS_BLOCKED, _("cancelled; %s was not written"), ours);
	else
		status = call_fail(call, STATUS_USAGE, "%s: %s", theirs, err.text);
	io_list_free(&list);
	return status;
}

static int run_import(struct call *call)
{
	struct tabular_choice choice = { options_given(&call->flags, "sheet"), io_list_suits,
					 options_given(&call->flags, "columns") };
	char *theirs = typed_path(call->argv[0]);
	char *ours = typed_path(call->argv[1]);
	struct list sheets = { 0 };
	int status = STATUS_USAGE;
	struct error err;

	if (call_may_write_list(call, ours)) {
		const struct sheet *sheet = disk_read_sheets(theirs, &sheets, &err)
						    ? tabular_choose(theirs, &sheets, &choice, &err)
						    : NULL;

		status = sheet ? convert(call, theirs, sheet, ours) : call_error(call, &err);
	}
	list_free(&sheets, sheet_free);
	free(theirs);
	free(ours);
	return status;
}

static const struct option_def import_flags[] = {
	{ .name = "columns",
	  .help = N_("Which column is which, by heading or letter: point=Channel,device=C"),
	  .hint = "PAIRS" },
	{ .name = "devices",
	  .help = N_("Which device each of their names means: Cabinet 1=panel"),
	  .hint = "PAIRS" },
	{ .name = "force", .help = N_("Replace a point list that exists"), .spec.type = SPEC_BOOL },
	{ 0 },
};

static const struct command import_command = {
	.name = "import",
	.usage = "THEIRS OURS",
	.help = N_("Turn a client's I/O list into a point list"),
	.example = "-s east.ini import io-list.xlsx points.xlsx",
	.group = GROUP_COMMISSION,
	.least = 2,
	.most = 2,
	.flags = import_flags,
	.complete = complete_files,
	.run = run_import,
};
REGISTER(commands, import_command);
