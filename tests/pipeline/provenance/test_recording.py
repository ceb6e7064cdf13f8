import json

from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import Project
from glmlib.pipeline.provenance import files, watching
from glmlib.pipeline.provenance.recording import Recorder


def test_a_file_that_a_job_or_its_notebook_wrote_is_none_of_its_inputs(tmp_path):
    recorder = Recorder(Project(tmp_path), Job("index"), [])
    ours, theirs, absent = "results/ours.txt", "results/theirs.txt", "results/absent.txt"
    for path in (ours, theirs, absent):
        recorder.read_if_present(path)
    recorder.write(ours, "a")
    (tmp_path / theirs).write_text("b")
    (notes := tmp_path / "notes").write_text(json.dumps(["wrote", theirs, None]))
    watching.enter(notes, recorder)
    recorder.finish({})
    assert recorder.provenance.read == {absent: None}
    assert recorder.provenance.wrote == {ours: files.digest_of(b"a"), theirs: files.digest_of(b"b")}
