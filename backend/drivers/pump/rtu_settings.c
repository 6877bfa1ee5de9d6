/* Writes settings and Modbus tables on the AT port: only what changes, in an order that works. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/drivers/pump/rtu.h"
#include "backend/drivers/pump/rules.h"
#include "backend/util/text.h"

/* One point that is to change: by a command, or else as a table. */
struct step {
	char point[32];
	struct value wanted;
	char *text; /* what `wanted` borrows */
	char *command;
	struct table_job table;
};

struct plan {
	struct list steps;
	const char *last_point;
	struct buffer before, after, recovery, remark;
};

static void step_free(void *item)
{
	struct step *step = item;

	table_job_free(&step->table);
	free(step->command);
	free(step->text);
	free(step);
}

static void plan_free(struct plan *plan)
{
	list_free(&plan->steps, step_free);
	buffer_free(&plan->before);
	buffer_free(&plan->after);
	buffer_free(&plan->recovery);
	buffer_free(&plan->remark);
}

static struct step *plan_add(struct plan *plan, const char *point)
{
	struct step *step = xcalloc(1, sizeof *step);

	text_copy(step->point, sizeof step->point, point);
	list_add(&plan->steps, step);
	plan->last_point = step->point;
	return step;
}

static void plan_value(struct plan *plan, const struct request *request, const char *point,
		       struct value wanted)
{
	const struct rtu *rtu = request->device->state;
	const struct value *present = rule_fresh(request, point);
	bool early_name = rtu->signs & SAYS_DEVICEID && !strcmp(point, "devicecode");
	struct buffer command = { 0 };

	if (present && rule_same(present, &wanted))
		return;
	struct step *step = plan_add(plan, point);

	xreplace(&step->text, wanted.text);
	step->wanted = wanted;
	step->wanted.text = step->text;
	rule_describe(&plan->before, point, present);
	rule_describe(&plan->after, point, &wanted);
	rtu_command_for(&command, early_name ? "deviceid" : point);
	buffer_add_byte(&command, '=');
	if (kind_point(&rtu_kind, point)->code == FORM_COLUMN)
		buffer_printf(&command, "0x%02X", (unsigned)wanted.number);
	else
		value_format(&command, &wanted);
	step->command = buffer_take(&command);
}

enum modbus_column rtu_column_of(const char *point)
{
	int column = MODBUS_COLUMNS;

	while (column < MODBUS_LISTS - 1 && !text_ends(point, modbus_lists[column]))
		column++;
	return column;
}

static bool is_of_table(const struct request *request, const struct argument *arg)
{
	if (arg->def->code == FORM_COLUMN)
		return rtu_lists(request->device, arg->number).kept &
		       LIST_BIT(rtu_column_of(arg->name));
	return arg->def->code == FORM_LIST || arg->def->code == FORM_TABLE;
}

static bool plan_setting(struct plan *plan, const struct request *request,
			 const struct argument *arg, struct error *err)
{
	struct value wanted = arg->value;
	char padded[24];
	int byte;

	if (arg->def->code == FORM_CLIENT_ID) {
		snprintf(padded, sizeof padded, "%010ld", strtol(arg->text, NULL, 10));
		wanted = value_text(padded);
	} else if (arg->def->code == FORM_COLUMN) {
		if (rtu_column_of(arg->name) == MODBUS_TYPES ||
		    rtu_column_of(arg->name) == MODBUS_DELAYS)
			return fail(err, ERR_RANGE, _("%s is not on this build of the RTU"),
				    arg->name);
		if (!modbus_cell(rtu_column_of(arg->name), arg->text, &byte, err))
			return fail_within(err, "%s", arg->name);
		wanted = value_number(byte);
	}
	plan_value(plan, request, arg->name, wanted);
	return true;
}

static bool plan_table(struct plan *plan, struct request *request, int uart,
		       struct modbus_table *table, struct error *err)
{
	struct table_job job = { .uart = uart };
	bool good = table_job_plan(&job, request, table, err);

	if (!good || !job.commands.count) {
		table_job_free(&job);
		return good;
	}
	plan_add(plan, rtu_point_name(uart, "modbus").text)->table = job;
	buffer_join(&plan->after, " ", job.after.data);
	if (job.remark.length)
		buffer_join(&plan->remark, " ", job.remark.data);
	buffer_add_text(&plan->recovery, plan->recovery.length ? " " : "");
	if (job.before.length) {
		buffer_join(&plan->before, " ", job.before.data);
		buffer_printf(&plan->recovery, _("To put the old table back, set %s"),
			      job.before.data);
	} else {
		rule_describe(&plan->before, plan->last_point, NULL);
		buffer_printf(&plan->recovery, _("To empty the table, set uart%d.modbus=none"),
			      uart);
	}
	return true;
}

/* How the request assigns a UART's table. */
struct table_args {
	const struct argument *whole, *count, *lists[MODBUS_COLUMNS];
	int parts; /* how many of the lists it gives */
};

static struct table_args table_args(const struct request *request, int uart)
{
	struct table_args args = { 0 };

	args.whole = request_arg(request, rtu_point_name(uart, "modbus").text);
	args.count = request_arg(request, rtu_point_name(uart, "variablecnt").text);
	for (int i = 0; i < MODBUS_COLUMNS; i++) {
		args.lists[i] = request_arg(request, rtu_point_name(uart, modbus_lists[i]).text);
		args.parts += args.lists[i] != NULL;
	}
	return args;
}

/* A list that is not assigned is the RTU's present one. */
static bool join_lists(const struct request *request, int uart, const struct table_args *args,
		       struct modbus_table *table, struct error *err)
{
	const char *lists[MODBUS_COLUMNS];
	size_t count = 0;

	for (int i = 0; i < MODBUS_COLUMNS; i++) {
		const struct value *present =
			args->lists[i]
				? &args->lists[i]->value
				: rule_fresh(request, rtu_point_name(uart, modbus_lists[i]).text);

		lists[i] = present ? present->text : "";
		if (args->lists[i])
			count = MAX(count, modbus_list_length(lists[i]));
	}
	if (args->count)
		count = (size_t)args->count->value.number;
	if (!count && args->parts)
		return fail(err, ERR_RANGE, _("To empty a table, assign variablecnt=0 alone"));
	return modbus_from_lists(table, count, lists, err);
}

static bool wanted_table(const struct request *request, int uart, const struct table_args *args,
			 struct modbus_table *table, struct error *err)
{
	if (args->whole && (args->count || args->parts))
		return fail(err, ERR_USAGE, _("Assign %s or its lists, not both"),
			    args->whole->name);
	bool good = args->whole ? modbus_from_text(table, args->whole->text, err)
				: join_lists(request, uart, args, table, err);

	return (good && modbus_check(table, err)) || fail_within(err, "uart%d", uart);
}

static bool check_value(const struct argument *arg, struct error *err)
{
	int form = arg->def->code & FORM_MASK;
	const char *text = arg->text;

	if (form == FORM_COLUMN && !strpbrk(text, ",:") && strcmp(text, "none"))
		return modbus_cell(rtu_column_of(arg->name), text, &(int){ 0 }, err) ||
		       fail_within(err, "%s", arg->name);
	if (form == FORM_ADDRESS)
		return rule_address(arg->name, text, err);
	if (form == FORM_CLIENT_ID &&
	    (!*text || text[strspn(text, "0123456789")] || strtoll(text, NULL, 10) > 99999999))
		return fail(err, ERR_RANGE, _("%s must be 0000000000..0099999999, not \"%s\""),
			    arg->name, text);
	if (form == FORM_TEXT && (!at_is_safe(text) || strpbrk(text, " ,\"\\")))
		return fail(err, ERR_RANGE,
			    _("%s must be ASCII, with no space, comma, quote or backslash"),
			    arg->name);
	/* These two become levels of the RTU's topics. */
	if (form == FORM_TEXT && strcmp(arg->name, "itemid") && (!*text || strpbrk(text, "/+#")))
		return fail(err, ERR_RANGE, _("%s must not be empty, or hold /, + or #"),
			    arg->name);
	return true;
}

bool rtu_check_set(struct request *request, struct error *err)
{
	struct modbus_table table;

	LIST_EACH (&request->args, const struct argument, arg)
		if (!check_value(arg, err))
			return false;
	for (int uart = 1; uart <= AT_UARTS; uart++) {
		struct table_args args = table_args(request, uart);

		if ((args.whole || args.parts == MODBUS_COLUMNS) &&
		    !wanted_table(request, uart, &args, &table, err))
			return false;
	}
	return rule_periods(request, "cycle", "acquisition", err);
}

static bool read_present(struct request *request)
{
	bool periods = request_arg(request, "cycle") || request_arg(request, "acquisition");
	bool tables = false;

	if (periods && (!rtu_read(request, "cycle") || !rtu_read(request, "acquisition")))
		return false;
	LIST_EACH (&request->args, const struct argument, arg)
		tables = tables || arg->def->code == FORM_COLUMN || is_of_table(request, arg);
	if (tables && !rtu_read_uarts(request))
		return false;
	LIST_EACH (&request->args, const struct argument, arg) {
		if (!rule_fresh(request, arg->name) && !rtu_read(request, arg->name))
			return false;
		if (arg->def->code & SOME_BUILDS && !rule_fresh(request, arg->name) &&
		    strcmp(arg->name, "itemid")) {
			request_end(request, OUTCOME_INVALID,
				    _("%s is not on this build of the RTU"), arg->name);
			return false;
		}
	}
	return true;
}

/* The table as the request assigns it, or as it is if only further columns are. */
static bool plan_uart(struct plan *plan, struct request *request, int uart, struct error *err)
{
	struct table_args args = table_args(request, uart);
	struct lists lists = rtu_lists(request->device, uart);
	bool assigned = args.whole || args.count || args.parts;
	struct modbus_table table = { 0 };

	if (assigned && !wanted_table(request, uart, &args, &table, err))
		return false;
	LIST_EACH (&request->args, const struct argument, arg) {
		if (arg->def->code != FORM_COLUMN || arg->number != uart ||
		    !is_of_table(request, arg))
			continue;
		if (!assigned) {
			lists_read(&lists, &table);
			assigned = true;
		}
		if (!column_parse(&table, rtu_column_of(arg->name), arg->text, err))
			return fail_within(err, "%s", arg->name);
	}
	return !assigned ||
	       (modbus_check(&table, err) && plan_table(plan, request, uart, &table, err)) ||
	       fail_within(err, "uart%d", uart);
}

static bool make_plan(struct plan *plan, struct request *request, struct error *err)
{
	const struct argument *cycle = request_arg(request, "cycle");
	const struct value *present = rule_fresh(request, "cycle");
	/* The rule on the two periods must hold between the two writes too. */
	bool cycle_first = cycle && present && cycle->value.number > present->number;

	if (!rule_periods(request, "cycle", "acquisition", err))
		return false;
	if (cycle_first)
		plan_value(plan, request, cycle->name, cycle->value);
	LIST_EACH (&request->args, const struct argument, arg)
		if (arg != cycle && !is_of_table(request, arg) &&
		    !plan_setting(plan, request, arg, err))
			return false;
	if (cycle && !cycle_first)
		plan_value(plan, request, cycle->name, cycle->value);
	for (int uart = 1; uart <= AT_UARTS; uart++)
		if (!plan_uart(plan, request, uart, err))
			return false;
	return true;
}

static bool write_step(struct request *request, const struct step *step, const char *remark)
{
	if (!step->command)
		return table_job_run(&step->table, request, remark);
	if (!rtu_write(request, step->command, remark))
		return false;
	if (!rtu_read(request, step->point))
		return false;
	const struct point *point = point_find(request->device, step->point);
	struct buffer found = { 0 };

	if (point && point->quality == QUALITY_GOOD && rule_same(&point->value, &step->wanted))
		return true;
	if (point && point->quality != QUALITY_STALE) {
		rule_describe(&found, step->point, &point->value);
		request_end(request, OUTCOME_MISMATCH, _("The RTU said OK, but reads back %s.%s%s"),
			    found.data, *remark ? " " : "", remark);
	}
	request_end(request, OUTCOME_UNKNOWN, _("The RTU said OK, but %s cannot be read back."),
		    step->point);
	buffer_free(&found);
	return false;
}

static bool write_steps(struct request *request, const struct plan *plan)
{
	struct buffer done = { 0 }, remark = { 0 };
	bool good = true;

	for (size_t i = 0; good && i < plan->steps.count; i++) {
		const struct step *step = plan->steps.items[i];

		buffer_clear(&remark);
		if (done.length)
			buffer_printf(&remark, _("Already written: %s."), done.data);
		if (plan->steps.count > 1)
			request_progress(request, (double)i / (double)plan->steps.count, "%s",
					 step->point);
		good = write_step(request, step, buffer_text(&remark));
		buffer_join(&done, ", ", step->point);
	}
	buffer_free(&done);
	buffer_free(&remark);
	return good;
}

static bool carry_out(struct request *request, const struct plan *plan)
{
	const char *point = plan->steps.count == 1 ? plan->last_point : NULL;
	/* For a lone assignment the guard's own wording is the shorter one. */
	bool plain = point && request->args.count == 1 && request_arg(request, point) &&
		     !strchr(buffer_text(&plan->after), ' ');
	struct change change = { .point = point,
				 .before = plain ? NULL : plan->before.data,
				 .after = plain ? NULL : plan->after.data,
				 .warning = plan->remark.data,
				 .recovery = plan->recovery.data };

	deferred_recall(request->site, request->device);
	return !plan->steps.count || (guard_pass(request, &change) && write_steps(request, plan));
}

/* If the RTU stopped answering while the plan was made, that is the reason to give. */
static void refuse(struct request *request, const struct error *err)
{
	if (request_alive(request))
		request_end(request, OUTCOME_INVALID, "%s", err->text);
}

static void confirm(struct request *request, const struct plan *plan)
{
	if (plan->steps.count)
		request_end(request, OUTCOME_CONFIRMED,
			    _("Read back: %s. It takes effect at the next restart. %s"),
			    plan->after.data, buffer_text(&plan->remark));
	else
		request_end(request, OUTCOME_CONFIRMED,
			    _("The RTU already has these values, so nothing was sent."));
}

void rtu_set(struct request *request)
{
	struct plan plan = { 0 };
	struct error err;

	if (!read_present(request))
		return;
	if (!make_plan(&plan, request, &err))
		refuse(request, &err);
	else if (carry_out(request, &plan))
		confirm(request, &plan);
	plan_free(&plan);
}

/* On a build with one slave and one function for the UART, the table's columns set those. */
static void plan_port(struct plan *plan, const struct request *request, int uart,
		      const struct modbus_table *table)
{
	for (int column = MODBUS_SLAVES; column <= MODBUS_FUNCTIONS; column++)
		if (!(rtu_lists(request->device, uart).kept & LIST_BIT(column)) &&
		    column_common(table, column) != CELL_BLANK)
			plan_value(plan, request, rtu_point_name(uart, modbus_lists[column]).text,
				   value_number(column_common(table, column)));
}

void rtu_load_modbus(struct request *request)
{
	int uart = (int)request_arg(request, "uart")->value.number;
	struct modbus_table table;
	struct plan plan = { 0 };
	struct error err;
	int64_t began = loop_now(request->site->loop);

	if (!rtu_read_table(request, &table, &plan.remark, &err))
		request_end(request, OUTCOME_INVALID, "%s", err.text);
	/* The user may have been asked about the map. */
	request_extend(request, loop_now(request->site->loop) - began);
	if (request->outcome || !rtu_read_uarts(request)) {
		plan_free(&plan);
		return;
	}
	if (plan_table(&plan, request, uart, &table, &err))
		plan_port(&plan, request, uart, &table);
	else
		refuse(request, &err);
	if (request_alive(request) && carry_out(request, &plan)) {
		request_rows_from(request, modbus_listing(uart));
		confirm(request, &plan);
	}
	plan_free(&plan);
}
