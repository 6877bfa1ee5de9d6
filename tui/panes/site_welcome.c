/* What the Site pane shows while nothing is connected: how to begin. */
#include "tui/panes/site.h"

#include <stdlib.h>

#include "backend/link/search.h"

enum {
	WIDTH = 86,
	COMMAND_WIDTH = 30,
	FIXED_LINES = 8 /* those of add_lines() that no driver gives */
};

/* Draws a line and takes it off the page. One without a command is a heading. */
static void add_line(struct canvas *page, const char *command, const char *text)
{
	struct canvas row = canvas_take_top(page, 1);

	if (command)
		canvas_text(row, 2, 0, ROLE_KEY, command);
	canvas_text(row, command ? COMMAND_WIDTH : 0, 0, command ? ROLE_DIM : ROLE_NORMAL, text);
}

static void add_connect(struct canvas *page, const char *url, const char *text)
{
	char *command = xformat(":connect %s", url);

	add_line(page, command, text);
	free(command);
}

static void add_scan(struct canvas *page)
{
	struct buffer finds = { 0 };

	search_describe(&finds);
	char *text = xformat(_("find %s on this network"), buffer_text(&finds));

	add_line(page, ":scan", text);
	free(text);
	buffer_free(&finds);
}

static void add_lines(struct canvas *page)
{
	add_line(page, NULL, _("Nothing is connected yet. Type one of these:"));
	add_connect(page, "mqtt://USER@HOST", _("a broker: pumps, FBoxes, gateways"));
	REGISTRY_EACH (drivers, struct driver, driver)
		if ((*driver)->welcome.url)
			add_connect(page, (*driver)->welcome.url, _((*driver)->welcome.text));
	add_scan(page);
	add_line(page, ":save-site NAME", _("keep what is connected for next time"));
	canvas_take_top(page, 1);
	add_line(page, NULL, _("Or from the shell:"));
	add_line(page, "fieldcon demo", _("practise on a simulated site"));
	add_line(page, "fieldcon --site NAME", _("open a saved site"));
}

void site_welcome_draw(struct canvas body)
{
	int lines = FIXED_LINES;

	REGISTRY_EACH (drivers, struct driver, driver)
		lines += (*driver)->welcome.url != NULL;
	struct canvas page = canvas_middle(body, MIN(WIDTH, body.width - 2), lines + 2);
	int x = canvas_text(page, 0, 0, ROLE_TITLE, "fieldcon " FIELDCON_VERSION);

	canvas_text(page, x + 2, 0, ROLE_DIM, _("a console for commissioning field devices"));
	canvas_take_top(&page, page.height > lines + 1 ? 2 : 1);
	add_lines(&page);
}
