/* Pump stations behind brokers, and RTUs on serial ports. */
#include "tui/panes/pumps.h"

static bool is_rtu(const struct device *device)
{
	return device->kind == &rtu_kind;
}

static bool is_pump(const struct device *device)
{
	return device->kind == &pump_kind;
}

static const struct points_view values_view = {
	.without = POINT_NOT_LIVE,
	.empty = N_("No sample yet. Press r to ask for the last one."),
};

static const struct points_view settings_view = {
	.patterns = "config.* clientid [ab]ip [ab]port acquisition cycle sensor[hs]ver rssi "
		    "productkey devicecode itemid datetime historydatanum",
	.empty = N_("The settings have not been read. Press r to ask for them."),
};

static const struct rows_view history_view = {
	.listing = "history",
	.id = "record",
	.empty = N_("No stored record has been read. Press r to ask, or type :do history N."),
};

static const struct tab tabs[] = {
	{ .title = N_("Overview"), .draw = pumps_draw_overview },
	{ .title = N_("Values"), .points = &values_view },
	{ .title = N_("Settings"),
	  .points = &settings_view,
	  .applies = is_pump,
	  .fetch = "settings" },
	{ .title = N_("Settings"), .points = &settings_view, .applies = is_rtu, .fetch = "all" },
	{ .title = N_("Modbus"),
	  .draw = pumps_draw_modbus,
	  .applies = is_rtu,
	  .fetch = "settings" },
	{ .title = N_("History"),
	  .rows = &history_view,
	  .applies = is_rtu,
	  .fetch = "do history 50" },
	{ 0 },
};

static void edit_settings(struct device *device, const char *word UNUSED)
{
	form_points(device, _("RTU settings"),
		    is_rtu(device) ? "clientid [ab]ip [ab]port acquisition cycle productkey "
				     "devicecode itemid"
				   : "config.CycleSet config.AcquisitionSet config.[AB]IPSet "
				     "config.[AB]PortSet");
}

static void menu(struct menu *entries, const struct selection *selection)
{
	if (!selection->device || !is_rtu(selection->device))
		return;
	pumps_modbus_menu(entries, selection);
	menu_add_call(entries, _("Edit the identity, the broker and the periods"), edit_settings,
		      NULL);
}

/* A reading cannot be edited, so there the key opens the settings. */
static bool edit(const struct selection *selection)
{
	if (!selection->device ||
	    (selection->point && selection->point->def->flags & POINT_WRITABLE))
		return false;
	if (!pumps_modbus_edit(selection))
		edit_settings(selection->device, NULL);
	return true;
}

static const struct pane pumps = {
	.name = "pumps",
	.title = N_("Pumps"),
	.digit = '3',
	.kinds = "pump rtu",
	.empty = N_(
		"No pump station has been heard. One appears at its next report, which may be 30 minutes away; :get pump:PRODUCT/DEVICE asks it now.\nTo connect, type :connect mqtt://HOST or :connect at:///dev/ttyUSB0"),
	.tabs = tabs,
	.menu = menu,
	.edit = edit,
	.release = pumps_modbus_release,
};
REGISTER(panes, pumps);
