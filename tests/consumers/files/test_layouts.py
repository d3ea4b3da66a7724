"""Finding which column holds which field."""

from tests.consumers.files.samples import CALL, PACIFIC


def test_headings_and_keywords_may_be_in_any_case(events):
    (installed,) = events(
        "circuits", "BAN,CIRCUIT ID,product,InstallDate,ROUTE,Notes\nBAN-7002,x,FGD,17 Mar 2025,Direct,ok"
    )
    assert installed["time"] == "2025-03-17T00:00:00-06:00"
    assert installed["data"] == {"service": "x", "product": "fgd", "attributes": {"route": "direct"}}


def test_unknown_names_suggest_the_nearest(run):
    assert "did you mean 'voiceband'" in run("circuits", "ban,circuit,product,date\nBAN-7001,C,voicband,2025-03-04")[2]
    assert "did you mean 'seconds'" in run("usage", CALL, "--map", "secons=time")[2]
    assert "did you mean 'seconds'" in run("usage", CALL, "--map", "seconds=secons")[2]
    assert "did you mean 'jurisdiction'" in run("usage", "jurisdicton," + CALL)[2]
    assert "'America/Denver'?" in run("usage", CALL, "--timezone", "America/Denvr")[2]


def test_a_vendors_columns_are_mapped_joined_and_filled(run, events):
    content = "Trunk,Day,At,Len,Dir,ANI,DNIS,Cause\nF,3/14/2025,1:05:09 PM,0:02:05,,4255550101.0,2125550142,16"
    mapped = ("service=Trunk", "time=Day+At", "seconds=Len", "direction=Dir", "calling=ANI", "called=DNIS")
    options = *(f"--map={pair}" for pair in mapped), "--set=direction=Originating", "--set=account=A", *PACIFIC
    (call,) = events("usage", content, *options)
    assert (call["subject"], call["time"]) == ("A", "2025-03-14T13:05:09-07:00")
    numbers = {"calling": "4255550101", "called": "2125550142"}
    assert call["data"] == {"service": "F", "seconds": 125, "direction": "originating"} | numbers
    assert run("usage", content, *options)[2] == "columns not read: cause"
    respelled = "F,2025-03-14,13:05:09,125,,4255550101,2125550142"
    assert run("usage", respelled, *options, "--columns", "trunk,day,at,len,dir,ani,dnis")[1].startswith(
        "0 accepted, 1 dup"
    )
