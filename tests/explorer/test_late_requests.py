"""A browser's request can arrive after the widgets that it describes are gone. It must undo nothing."""

from streamlit.testing.v1 import AppTest

from solvers.experiments import Study


def request(app):
    """What the browser would send now. It leaves out the buttons that are not pressed."""
    states = app._tree.get_widget_states()
    return type(states)(widgets=[each for each in states.widgets if not each.HasField("trigger_value")])


def deliver(app, states):
    app._run(states)
    assert not app.exception


def compare():
    from explorer.pages import compare

    compare.show()


def test_a_late_request_does_not_bring_a_preset_back():
    app = AppTest.from_function(compare, default_timeout=180).run()
    app.sidebar.segmented_control[0].set_value("study").run()  # which runs nothing until it is asked to
    desk, late = app.session_state["compare"], request(app)
    own = Study.from_toml('data = "glass"\nentries = ["bis", "bcd"]')
    desk.load(own)  # as an upload does
    app.run()

    deliver(app, late)
    assert desk.studies["study"] == own

    presets = next(each for each in app.selectbox if each.label == "Preset")
    presets.select_index(1).run()
    assert desk.studies["study"].title == presets.options[1]


def reading():
    import streamlit as st

    from explorer.sharing.draft import Reading
    from explorer.sharing.guesses import show_reading
    from explorer.sharing.widgets import File

    first = Reading("table", File("points.csv", b"x,y,kind\n1.5,2.5,a\n2.5,1.5,b\n3.5,0.5,a\n4.5,7.5,b\n"))
    if current := st.session_state.setdefault("reading", first):
        show_reading(current, lambda new: st.session_state.update(reading=new))


def test_a_late_request_does_not_bring_a_removed_file_back():
    app = AppTest.from_function(reading, default_timeout=180).run()
    app.multiselect(key="table drop").select("x").run()
    assert app.session_state["reading"].outcome.features.shape == (4, 1)
    late = request(app)
    app.session_state["reading"] = None
    app.run()

    deliver(app, late)
    assert app.session_state["reading"] is None
