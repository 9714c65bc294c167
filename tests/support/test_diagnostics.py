"""A diagnostic is worded when it is shown, and equals its stored form."""

from eldlab.support.diagnostics import distinct, from_stored, note, show, warning
from eldlab.support.suggested_settings import setting

LEFT_OUT = warning(
    "loss.left_out", "{file} has B. Add {remedy}.", file="{a}", remedy=setting("case.loss", "b")
)


def test_python_sees_a_keyword_and_a_file_holds_the_setting():
    assert str(LEFT_OUT) == "{a} has B. Add loss='b'."
    assert LEFT_OUT.line == "Warning: {a} has B. Add loss='b'."
    assert LEFT_OUT.stored == "Warning: {a} has B. Add case.loss=b."


def test_a_stored_diagnostic_keeps_its_severity_and_is_not_listed_twice():
    plain = note("loss.source", "Loss from b.")
    again = [from_stored(one.stored) for one in (LEFT_OUT, plain)]
    assert [one.is_warning for one in again] == [True, False]
    assert [one.code for one in distinct([LEFT_OUT, plain, *again])] == ["loss.left_out", "loss.source"]


def test_the_logger_gets_the_sentence_and_the_diagnostic(caplog, monkeypatch):
    monkeypatch.setattr("logging.Logger.callHandlers", lambda _, record: caplog.handler.emit(record))
    show(LEFT_OUT)
    (record,) = caplog.records
    assert (record.name, record.getMessage(), record.diagnostic) == ("eldlab", str(LEFT_OUT), LEFT_OUT)
