/* What the Site pane shows while nothing is connected: how to begin. */
#include "tui/panes/site.h"

enum {
	WIDTH = 74,
	COMMAND_WIDTH = 36
};

/* A line without a command is a heading, or with no text a gap. */
static const struct {
	const char *command;
	const char *text;
} lines[] = {
	{ NULL, N_("Nothing is connected yet. Type one of these:") },
	{ ":connect relay://HOST", N_("a relay board") },
	{ ":connect mqtt://USER@HOST", N_("a broker: pumps, FBoxes, gateways") },
	{ ":connect wlink://HOST", N_("a UPS card") },
	{ ":connect at:///dev/ttyUSB0", N_("a pump RTU's serial port") },
	{ ":scan", N_("find UPS cards on this network") },
	{ ":save-site NAME", N_("keep what is connected for next time") },
	{ NULL, NULL },
	{ NULL, N_("Or from the shell:") },
	{ "fieldcon demo", N_("practise on a simulated site") },
	{ "fieldcon --site NAME", N_("open a saved site") },
};

void site_welcome_draw(struct canvas body)
{
	struct canvas page = canvas_middle(body, MIN(WIDTH, body.width - 2), (int)COUNT(lines) + 2);
	int x = canvas_text(page, 0, 0, ROLE_TITLE, "fieldcon " FIELDCON_VERSION);

	canvas_text(page, x + 2, 0, ROLE_DIM, _("a console for commissioning field devices"));
	canvas_take_top(&page, page.height > (int)COUNT(lines) + 1 ? 2 : 1);
	for (int y = 0; y < (int)COUNT(lines); y++) {
		if (lines[y].command)
			canvas_text(page, 2, y, ROLE_KEY, lines[y].command);
		if (lines[y].text)
			canvas_text(page, lines[y].command ? COMMAND_WIDTH : 0, y,
				    lines[y].command ? ROLE_DIM : ROLE_NORMAL, _(lines[y].text));
	}
}
