/* The file of `modbus`: the RTU's own table, or an instrument's register map. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/rtu.h"
#include "backend/loop/disk.h"
#include "backend/registers/map.h"
#include "backend/util/text.h"

/* The action's arguments that are options of the map's reader. */
static const struct option_def passed_on[] = {
	{ "sheet" }, { "addressing" }, { "radix" }, { "types" }
};
static const struct option_def factor = { "factor" };

struct choosing {
	const struct request *request;
	struct register_map map;
	struct list names; /* the RTU's name for each point */
	struct modbus_table *table;
	struct buffer *remark;
	int unit; /* or 0 */
	bool many_slaves;
};

static const char *arg_text(const struct request *request, const char *name)
{
	return request_arg(request, name) ? request_arg(request, name)->text : NULL;
}

static bool can_be_polled(const struct register_point *point)
{
	return !register_table_has_bits(point->place.table) && !register_bits(&point->place) &&
	       point->place.type != REGISTER_TEXT && point->access != ACCESS_WRITE;
}

static bool is_of_unit(const struct choosing *choosing, const struct register_point *point)
{
	return !choosing->unit || !choosing->many_slaves || !point->slave ||
	       point->slave == choosing->unit;
}

static bool add_variable(struct choosing *choosing, size_t index, struct error *err)
{
	const struct register_point *point = choosing->map.points.items[index];
	int slave = choosing->unit ? choosing->unit : point->slave;

	if (choosing->table->count == MODBUS_ROWS)
		return fail(err, ERR_RANGE, _("A UART takes at most %d variables"), MODBUS_ROWS);
	struct modbus_row *row = &choosing->table->rows[choosing->table->count++];

	text_copy(row->name, sizeof row->name, choosing->names.items[index]);
	row->address = point->place.address;
	row->length = register_width(&point->place);
	for (int column = 0; column < MODBUS_LISTS; column++)
		row->cells[column] = CELL_BLANK;
	row->cells[MODBUS_SLAVES] = slave ? slave : CELL_BLANK;
	row->cells[MODBUS_FUNCTIONS] = point->place.table == REGISTERS_INPUT ? 4 : 3;
	return true;
}

static bool add_named(struct choosing *choosing, const char *name, struct error *err)
{
	struct nearest nearest = { .typed = name };
	size_t before = choosing->table->count;

	for (size_t i = 0; i < choosing->names.count; i++) {
		const struct register_point *point = choosing->map.points.items[i];

		if (!is_of_unit(choosing, point))
			continue;
		nearest_offer(&nearest, point->name);
		if (strcmp(point->name, name) && strcmp(choosing->names.items[i], name))
			continue;
		if (!can_be_polled(point))
			return fail(
				err, ERR_RANGE,
				_("The RTU reads only whole registers as numbers, so it cannot take %s"),
				name);
		if (!add_variable(choosing, i, err))
			return false;
	}
	if (choosing->table->count == before)
		nearest_error(&nearest, err, _("%s has no point \"%s\""),
			      arg_text(choosing->request, "file"), name);
	return choosing->table->count > before;
}

static bool add_chosen(struct choosing *choosing, const char *points, struct error *err)
{
	char *copy = xstrdup(points);
	bool good = true;

	for (char *rest = copy; good && rest;)
		good = add_named(choosing, text_trim(strsep(&rest, ",")), err);
	free(copy);
	return good && modbus_check(choosing->table, err);
}

static bool add_all(struct choosing *choosing, struct error *err)
{
	struct buffer left = { 0 };
	struct error why;
	bool good = true;

	for (size_t i = 0; good && i < choosing->names.count; i++) {
		const struct register_point *point = choosing->map.points.items[i];

		if (is_of_unit(choosing, point) && can_be_polled(point))
			good = add_variable(choosing, i, &why);
		else if (is_of_unit(choosing, point))
			buffer_join(&left, ", ", point->name);
	}
	if (left.length)
		buffer_printf(
			choosing->remark,
			_("The RTU reads only whole registers as numbers, so these are left out: %s. "),
			left.data);
	buffer_free(&left);
	if (!good || !modbus_check(choosing->table, &why))
		return fail(err, ERR_RANGE, _("%s. Choose some with points=NAME,NAME"), why.text);
	return choosing->table->count ||
	       fail(err, ERR_FILE, _("%s has no point that the RTU can read"),
		    arg_text(choosing->request, "file"));
}

static bool choose_variables(struct choosing *choosing, struct error *err)
{
	const char *points = arg_text(choosing->request, "points");
	int slave = 0;

	register_short_names(&choosing->map, MODBUS_NAME, &choosing->names);
	LIST_EACH (&choosing->map.points, const struct register_point, point) {
		choosing->many_slaves |= slave && point->slave && point->slave != slave;
		slave = slave ? slave : point->slave;
	}
	choosing->table->count = 0;
	if (!(points ? add_chosen(choosing, points, err) : add_all(choosing, err)))
		return false;
	LIST_EACH (&choosing->map.notes, const char, note)
		buffer_printf(choosing->remark, "%s. ", note);
	buffer_add_text(
		choosing->remark,
		_("The map's scales and types stay behind: the RTU reads by its own type codes."));
	return true;
}

static bool read_map(const struct request *request, const struct list *sheets,
		     struct modbus_table *table, struct buffer *remark, struct error *err)
{
	const struct argument *unit = request_arg(request, "unit");
	struct choosing choosing = { request, .table = table, .remark = remark,
				     .unit = unit ? (int)unit->value.number : 0 };
	struct options options = { 0 };
	/* The RTU is given no scale, so nobody is asked which way one goes. */
	bool good = options_set(&options, &factor, "multiply", err);

	for (size_t i = 0; good && i < COUNT(passed_on); i++)
		if (arg_text(request, passed_on[i].name))
			good = options_set(&options, &passed_on[i],
					   arg_text(request, passed_on[i].name), err);
	good = good &&
	       register_map_read(&choosing.map, arg_text(request, "file"), sheets, &options,
				 request->client, err) &&
	       choose_variables(&choosing, err);
	options_free(&options);
	register_map_free(&choosing.map);
	list_free(&choosing.names, free);
	return good;
}

static bool is_map(const struct request *request, const struct list *sheets)
{
	const char *chosen = arg_text(request, "sheet");

	/* Beside the UART, the file and the sheet, any argument is one for a map. */
	if (request->args.count > 2U + (chosen != NULL))
		return true;
	LIST_EACH (sheets, const struct sheet, sheet)
		if ((chosen ? !strcasecmp(sheet->name, chosen) : !sheet->hidden) &&
		    modbus_is_table(sheet))
			return false;
	LIST_EACH (sheets, const struct sheet, sheet)
		if (register_map_suits(sheet))
			return true;
	return false;
}

bool rtu_read_table(const struct request *request, struct modbus_table *table,
		    struct buffer *remark, struct error *err)
{
	const char *path = arg_text(request, "file");
	struct list sheets = { 0 };
	bool good;

	/* A pipe can be read only once, and a file that is neither is refused as a table. */
	if (disk_is_ordinary(path) && disk_read_sheets(path, &sheets, NULL) &&
	    is_map(request, &sheets))
		good = read_map(request, &sheets, table, remark, err);
	else
		good = modbus_from_csv(table, (int)request_arg(request, "uart")->value.number, path,
				       arg_text(request, "sheet"), err);
	list_free(&sheets, sheet_free);
	return good;
}

static bool someone_can_choose(const struct site *site)
{
	LIST_EACH (&site->guard.clients, const struct client, client)
		if (client_can_choose(client))
			return true;
	return false;
}

/* A request has no client yet, so a map's questions wait until it runs. */
bool rtu_check_modbus(struct request *request, struct error *err)
{
	struct modbus_table table;
	struct buffer remark = { 0 };
	struct error why;
	bool good = rtu_read_table(request, &table, &remark, &why) ||
		    (why.kind == ERR_USAGE && someone_can_choose(request->site));

	buffer_free(&remark);
	return good || fail(err, why.kind, "%s", why.text);
}
