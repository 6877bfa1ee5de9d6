/* A kind that no pane knows, in the real console on a pseudo-terminal. */
#include <locale.h>
#include <pty.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/unit/bench_site.h"
#include "tests/unit/unit.h"
#include "tui/console/private.h"
#include "tui/widgets/grid.h"

static const struct point_def meter_points[] = {
	{ .name = "power", .label = "Active power", .unit = "kW" },
	{ .name = "ratio", .label = "CT ratio", .flags = POINT_SETTING },
	{ 0 },
};

static const struct action_def meter_actions[] = {
	{ .name = "zero", .help = "Zero the counter" },
	{ 0 },
};

static const struct kind meter_kind = { .name = "meter",
					.label = "meter",
					.id_form = "meter:SN",
					.points = meter_points,
					.actions = meter_actions };
static const struct kind *const kinds[] = { &meter_kind, NULL };
static const struct driver meter_driver = { .name = "meter", .kinds = kinds };
REGISTER(drivers, meter_driver);

static const char *const keys[] = { "1", "O", "\r", "q\t" };
static struct buffer screens[COUNT(keys)];

static void press_keys(void *context UNUSED)
{
	for (size_t i = 0; i < COUNT(keys); i++) {
		console_received(keys[i], strlen(keys[i]));
		for (int at = 0; at < grid.width * grid.height; at++)
			buffer_add_text(&screens[i], key_text((int)grid.cells[at].code).text);
	}
	console_quit();
}

static int run_in_terminal(struct site *site)
{
	struct app app = { .loop = loop_new(), .site = site, .flags.table = global_flags };
	const int saved[] = { dup(STDIN_FILENO), dup(STDOUT_FILENO) };
	struct winsize size = { .ws_row = 24, .ws_col = 80 };
	struct timer timer = { 0 };
	int master, slave;

	assert_int_equal(openpty(&master, &slave, NULL, NULL, &size), 0);
	fflush(stdout);
	dup2(slave, STDIN_FILENO);
	dup2(slave, STDOUT_FILENO);
	timer_start(&timer, app.loop, 0, press_keys, NULL);
	int status = console_run(&app, NULL);

	dup2(saved[0], STDIN_FILENO);
	dup2(saved[1], STDOUT_FILENO);
	loop_free(app.loop);
	return status;
}

static void kind_without_a_pane_is_drawn_from_its_tables(void **state UNUSED)
{
	static const char *const expected[][3] = {
		{ "Other devices 1", "M7", "online" },
		{ "[Other]", "Active power", "4.5 kW" },
		{ "meter:M7", "Zero the counter", "Export" },
		{ "[Settings]", "CT ratio", "200" },
	};
	struct link *link = bench_open("mqtt://127.0.0.1");
	struct device *meter = device_open(link, "meter:M7");

	device_heard(meter);
	point_update(meter, value_number(4.5), "power");
	point_update(meter, value_number(200), "ratio");
	assert_int_equal(run_in_terminal(link->site), STATUS_OK);
	for (size_t i = 0; i < COUNT(keys); i++) {
		for (size_t j = 0; j < COUNT(expected[i]); j++)
			if (!strstr(buffer_text(&screens[i]), expected[i][j]))
				assert_string_equal(buffer_text(&screens[i]), expected[i][j]);
		buffer_free(&screens[i]);
	}
	bench_close(link);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(kind_without_a_pane_is_drawn_from_its_tables),
	};

	setlocale(LC_CTYPE, "C.UTF-8");
	setenv("XDG_CONFIG_HOME", "/nonexistent", 1);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
