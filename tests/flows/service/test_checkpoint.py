"""An upgraded service finds its own checkpoint folders, so that it can clear them."""

from flows.config.settings import Config
from flows.service.steps.checkpoint import checkpoint_folders


def test_the_folders_in_a_shared_cache_dir_keep_their_names():
    config = Config.model_validate({"out": "/srv/maps", "compute": {"cache_dir": "/srv/cache"}})
    assert [one.folder.path for one in checkpoint_folders(config)] == [
        "/srv/cache/regionalsim-checkpoint-1d05b59f-record",
        "/srv/cache/regionalsim-checkpoint-1d05b59f-other",
    ]
