"""Images as the screen shows them."""

import struct

import numpy as np
import pytest
from PIL import Image, ImageCms

from metrochoice.config import InputError, load_study
from metrochoice.experiment.window.painter import CARD, Painter
from tests.helpers import MENU, PAIRS

RED = 255, 0, 0


def adobe_rgb():
    """The colorants and the gamma of Adobe RGB (1998), as a profile."""

    def xyz(*values):
        return b"XYZ \0\0\0\0" + struct.pack(">3i", *(round(65536 * value) for value in values))

    curve = b"curv\0\0\0\0" + struct.pack(">IHH", 1, 563, 0)
    tags = {
        b"wtpt": xyz(0.9642, 1, 0.8249),
        b"rXYZ": xyz(0.60974, 0.31111, 0.01947),
        b"gXYZ": xyz(0.20528, 0.62567, 0.06087),
        b"bXYZ": xyz(0.14919, 0.06322, 0.74457),
        **dict.fromkeys((b"rTRC", b"gTRC", b"bTRC"), curve),
    }
    table, body = struct.pack(">I", len(tags)), b""
    for name, data in tags.items():
        table += name + struct.pack(">II", 132 + 12 * len(tags) + len(body), len(data))
        body += data
    header = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()[4:128]
    return struct.pack(">I", 128 + len(table + body)) + header + table + body


@pytest.fixture
def cards(study, tmp_path):
    """Return the cards of a study of the images in its folder, as arrays."""

    def draw(*files, columns=(), shape=CARD, **display):
        stimuli = [{"id": file, "image": file} for file in files]
        stimuli = [
            one | dict(more) for one, more in zip(stimuli, columns or [()] * 9, strict=False)
        ]
        path = study(stimuli=[*stimuli, "z"], agent=None, blocks=[PAIRS], display=display)
        painter = Painter(load_study(path), (1600, 900))
        return [np.array(painter.card(k, 0, 0, shape).image) for k in range(len(files))]

    return draw


def middle(card):
    return card[card.shape[0] // 2, card.shape[1] // 2].tolist()


def red_extent(card):
    rows, columns = np.nonzero((abs(card.astype(int) - RED) < 20).all(axis=-1))
    return np.ptp(columns) + 1, np.ptp(rows) + 1


@pytest.mark.parametrize(
    ("file", "mode"),
    [("a.png", "RGB"), ("a.png", "RGBA"), ("a.png", "P"), ("a.jpg", "RGB"), ("a.tif", "RGB")],
)
def test_colour_profiles_are_honoured(cards, tmp_path, file, mode):
    Image.new(mode, (40, 30), (106, 179, 72)).save(tmp_path / file, icc_profile=adobe_rgb())
    assert middle(*cards(file)) == pytest.approx([40, 180, 60], abs=4)


def test_other_modes_and_depths_look_like_their_8_bit_twin(cards, tmp_path):
    grey = np.full((30, 40), 90)
    twins = {
        "float.tif": Image.fromarray((grey / 255).astype(np.float32)),
        "deep.png": Image.fromarray((grey * 257).astype(np.uint16)),
        "deep.tif": Image.fromarray((grey * 257).astype(">u2")),
        "wide.tif": Image.fromarray((grey * 257).astype(np.int32)),
        "ink.tif": Image.new("CMYK", (40, 30), (0, 0, 0, 165)),
        "lab.tif": Image.new("RGB", (40, 30), (90, 90, 90)).convert("LAB"),
        "alpha.png": Image.new("LA", (40, 30), (90, 255)),
    }
    for name, image in twins.items():
        image.save(tmp_path / name)
    for name, card in zip(twins, cards(*twins), strict=True):
        assert middle(card) == pytest.approx([90] * 3, abs=1), name


@pytest.mark.parametrize(
    "value", [np.float32(1.2), np.float32(300), np.float32(-0.5), np.float32("nan"), np.int32(90)]
)
def test_an_image_with_no_clear_white_is_refused(cards, tmp_path, value):
    Image.fromarray(np.full((4, 4), value)).save(tmp_path / "a.tif")
    with pytest.raises(InputError, match=r"a\.tif: .*not clear which is white"):
        cards("a.tif")


def test_images_that_the_first_release_showed_rightly_still_show(cards, study, tmp_path):
    for name in ("a.png", "page.png"):
        Image.new("RGB", (4, 4), (90,) * 3).save(tmp_path / name, icc_profile=adobe_rgb()[:100])
    Image.fromarray(np.full((4, 4), np.float32(90))).save(tmp_path / "b.tif")
    assert [list(middle(card)) for card in cards("a.png", "b.tif")] == [[90] * 3] * 2
    stimuli, text = [{"id": "a", "image": "a.png"}, "b"], {"welcome": "[picture: page.png]"}
    (warning,) = load_study(study(stimuli=stimuli, text=text, agent=None, blocks=[PAIRS])).warnings
    assert "colour profile is damaged" in warning
    assert "a.png, page.png" in warning


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize("shape", [CARD, (0.3, 0.26)])
def test_relative_size_is_kept_of_images_turned_upright(cards, tmp_path, suffix, shape):
    (turned := Image.Exif())[0x112] = 6
    Image.new("RGB", (1600, 800), RED).save(tmp_path / f"large.{suffix}", exif=turned)
    Image.new("RGB", (200, 200), RED).save(tmp_path / "small.png")
    files = f"large.{suffix}", "small.png"
    large, small = map(red_extent, cards(*files, shape=shape, image_scale="relative"))
    fitted = [red_extent(card) for card in cards(*files, shape=shape)]
    assert large == fitted[0] == pytest.approx((fitted[1][1] / 2, fitted[1][1]), abs=1)
    assert small == pytest.approx((large[1] / 8,) * 2, abs=1)


def test_sizes_in_degrees(cards, tmp_path):
    Image.new("RGB", (400, 200), RED).save(tmp_path / "a.png")
    Image.new("RGB", (50, 100), RED).save(tmp_path / "b.png")
    seat = {"screen_width": 50, "viewing_distance": 60}  # 32 pixels to the centimetre

    def extents(**keys):
        return [red_extent(card) for card in cards("a.png", "b.png", **seat, **keys)]

    assert extents(image_degrees=10) == [(336, 168), (168, 336)]  # 120 cm × tan 5° = 10.5 cm
    assert extents(image_degrees=10, image_scale="relative") == [(336, 168), (42, 84)]
    columns = [{"angle": 10}, {"angle": 3}]
    assert extents(image_degrees="angle", columns=columns) == [(336, 168), (50, 101)]
    with pytest.raises(InputError, match=r"line \d+: .*'b.png' does not fit.* room for 11°"):
        extents(image_degrees=12)
    with pytest.raises(InputError, match="screen_width and viewing_distance"):
        cards("a.png", image_degrees=5)


def test_every_file_that_a_folder_does_not_use_is_named(cli, study, tmp_path):
    (folder := tmp_path / "pics").mkdir()
    (folder / "more.png").mkdir()
    for name in ("a.png", "c.jfif", "d.avif", "e.svg", "f.HEIC", ".g.png", "._a.png", "Thumbs.db"):
        Image.new("RGB", (3, 3)).save(folder / name, "PNG")
    path = study(stimuli="pics", blocks=[MENU], agent={"model": "luce", "vary": {"values": 1}})
    names = "not used: .g.png, c.jfif, d.avif, e.svg, f.HEIC, more.png/."
    assert names in cli("check", path).err
    Image.new("RGB", (3, 3)).save(folder / "b.jpg")
    for command in ("check", "pilot"):
        assert names in " ".join(cli(command, path).out.split())
