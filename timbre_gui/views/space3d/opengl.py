"""Lights the prototypes with OpenGL, into an image.

An OpenGL widget would make Qt composite the whole window through OpenGL, which is slow without
a graphics card and fails without a driver. An image also lets the bead move over a still scene.
Qt owns the context and its objects, and PyOpenGL makes the calls.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtGui import (
    QColor,
    QGuiApplication,
    QImage,
    QMatrix3x3,
    QMatrix4x4,
    QOffscreenSurface,
    QOpenGLContext,
    QVector3D,
    QVector4D,
)
from PySide6.QtOpenGL import (
    QOpenGLBuffer,
    QOpenGLFramebufferObject,
    QOpenGLFramebufferObjectFormat,
    QOpenGLShader,
    QOpenGLShaderProgram,
)
from shiboken6 import VoidPtr

from timbre_gui.views.space3d.geometry import Body, Viewport
from timbre_gui.views.space3d.meshes import Mesh
from timbre_gui.widgets import theme

_SAMPLES = 4  # per pixel, in a smooth picture
_FAINT_OPACITY = 0.16
_VEIL_APART = 0.8
# The columns of a mesh's vertices, in order: the shader's name for each, and its width.
_ATTRIBUTES = {"position": 3, "normal": 3, "tint": 1}
_FLOAT_BYTES = np.dtype(np.float32).itemsize

# The dialect common to OpenGL 2.1, which macOS gives by default, and OpenGL ES 2.
_VERTEX_SHADER = """
attribute highp vec3 position;
attribute mediump vec3 normal;
attribute mediump float tint;
uniform highp mat4 matrix;
uniform mediump mat3 rotation;
uniform mediump vec3 colour;
varying mediump vec3 facing;
varying mediump vec3 base;
void main() {
    gl_Position = matrix * vec4(position, 1.0);
    facing = rotation * normal;
    base = mix(colour, vec3(step(0.0, tint)), abs(tint));
}
"""
# `finish` holds the opacity face on and at the rim, the depth of the shade, and the gloss.
_FRAGMENT_SHADER = """
uniform mediump vec4 finish;
varying mediump vec3 facing;
varying mediump vec3 base;
void main() {
    mediump vec3 n = normalize(facing);
    mediump float lit = 0.5 + 0.5 * dot(n, vec3(-0.42, 0.68, 0.60));
    mediump float rim = 1.0 - abs(n.z);
    rim *= rim;
    mediump float gloss = max(dot(n, vec3(-0.235, 0.38, 0.895)), 0.0);
    gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss; gloss *= gloss;
    gloss *= finish.w;
    mediump float opacity = mix(finish.x, finish.y, rim);
    mediump vec3 shaded = base * (1.06 - finish.z * (1.0 - lit * lit) + 0.22 * rim);
    gl_FragColor = mix(vec4(min(shaded, 1.0) * opacity, opacity), vec4(1.0), gloss);
}
"""


class NoOpenGL(Exception):
    """This machine cannot draw with OpenGL."""


@dataclass(frozen=True)
class _Buffers:
    vertices: QOpenGLBuffer
    indices: QOpenGLBuffer
    count: int


class Renderer:
    """Owns a context. Use it, and `close` it, on the GUI thread."""

    def __init__(self) -> None:
        self._context = QOpenGLContext()
        if not self._context.create():
            raise NoOpenGL
        self._surface = QOffscreenSurface()
        self._surface.setFormat(self._context.format())
        self._surface.create()
        self._activate()
        self._gl = self._calls = _load_pyopengl()
        self._no_offset: VoidPtr | None = None
        if not self._gl.glGetString(self._gl.GL_VERSION):
            # Without a driver, Qt on Windows brings an OpenGL library that PyOpenGL cannot see.
            self._calls, self._no_offset = self._context.functions(), VoidPtr(0)
        self._program = program = QOpenGLShaderProgram()
        kind = QOpenGLShader.ShaderTypeBit
        program.addShaderFromSourceCode(kind.Vertex, _VERTEX_SHADER)
        program.addShaderFromSourceCode(kind.Fragment, _FRAGMENT_SHADER)
        for location, name in enumerate(_ATTRIBUTES):
            program.bindAttributeLocation(name, location)
        if not (program.link() and QOpenGLFramebufferObject.hasOpenGLFramebufferObjects()):
            raise NoOpenGL
        self._buffers: dict[Mesh, _Buffers] = {}
        self._targets: dict[bool, QOpenGLFramebufferObject] = {}

    def render(
        self,
        bodies: Sequence[Body],
        faint: Mapping[str, bool],
        viewport: Viewport,
        size: QSize,
        *,
        smooth: bool,
        apart: bool,
    ) -> QImage:
        """The bodies, which may lie `apart`, on a transparent image; `faint` ones are ghosted."""
        if smooth and not self._targets:
            # A software driver compiles for drafts apart, which would stall the first change.
            self.render(bodies, faint, viewport, QSize(8, 8), smooth=False, apart=apart)
        self._activate()
        gl, calls, program = self._gl, self._calls, self._program
        target = self._target(size, smooth=smooth)
        self._upload([mesh for body in bodies for mesh in (body.solid, body.glass) if mesh])
        target.bind()
        calls.glViewport(0, 0, size.width(), size.height())
        calls.glClearColor(0, 0, 0, 0)
        calls.glDepthMask(True)
        calls.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)
        calls.glEnable(gl.GL_DEPTH_TEST)
        calls.glEnable(gl.GL_CULL_FACE)
        calls.glFrontFace(gl.GL_CW)  # The image is drawn upside down.
        calls.glBlendFunc(gl.GL_ONE, gl.GL_ONE_MINUS_SRC_ALPHA)
        calls.glDisable(gl.GL_BLEND)
        program.bind()
        self._set("matrix", QMatrix4x4(viewport.matrix().ravel().tolist()))
        self._set("rotation", QMatrix3x3(viewport.axes.ravel().tolist()))
        shade = 0.72 if theme.palette().dark else 0.42
        far_to_near = sorted(bodies, key=lambda body: float(body.anchor @ viewport.axes[2]))
        for body in reversed(far_to_near):
            if not faint[body.name]:
                self._draw(body.solid, body.name, QVector4D(1, 1, shade, 0.38))
        calls.glEnable(gl.GL_BLEND)
        calls.glDepthMask(False)
        # Many ellipsoids on top of each other would add up to fog.
        veil = min(
            1.0, (6 / max(sum(bool(b.glass) and not faint[b.name] for b in bodies), 1)) ** 0.6
        )
        veil = max(veil, _VEIL_APART) if apart else veil
        for body in far_to_near:
            if faint[body.name]:
                self._draw(
                    body.solid, body.name, QVector4D(_FAINT_OPACITY, _FAINT_OPACITY, shade, 0)
                )
            elif body.glass:
                finish = QVector4D(0.15 * veil, 0.72 * veil, 0.5 * shade, 0.12 * veil)
                self._draw(body.glass, body.name, finish)
        return target.toImage(False)

    def close(self) -> None:
        """Free what the context holds while it can still be made current."""
        if self._context.makeCurrent(self._surface):
            self._upload([])
            self._targets.clear()
            del self._program
            self._context.doneCurrent()
        self._surface.destroy()

    def _activate(self) -> None:
        if not self._context.makeCurrent(self._surface):
            raise NoOpenGL

    def _target(self, size: QSize, *, smooth: bool) -> QOpenGLFramebufferObject:
        if smooth not in self._targets or self._targets[smooth].size() != size:
            layout = QOpenGLFramebufferObjectFormat()
            layout.setAttachment(QOpenGLFramebufferObject.Attachment.CombinedDepthStencil)
            layout.setSamples(_SAMPLES if smooth else 0)
            self._targets[smooth] = QOpenGLFramebufferObject(size, layout)
        if not self._targets[smooth].isValid():
            raise NoOpenGL
        return self._targets[smooth]

    def _upload(self, wanted: Sequence[Mesh]) -> None:
        for mesh in self._buffers.keys() - set(wanted):
            stale = self._buffers.pop(mesh)
            stale.vertices.destroy()
            stale.indices.destroy()
        for mesh in set(wanted) - self._buffers.keys():
            self._buffers[mesh] = _Buffers(
                _buffer(
                    QOpenGLBuffer.Type.VertexBuffer, mesh.vertices.astype(np.float32).tobytes()
                ),
                _buffer(QOpenGLBuffer.Type.IndexBuffer, mesh.triangles.astype(np.uint16).tobytes()),
                mesh.triangles.size,
            )

    def _set(self, name: str, value: QMatrix4x4 | QMatrix3x3 | QVector3D | QVector4D) -> None:
        self._program.setUniformValue(self._program.uniformLocation(name), value)

    def _draw(self, mesh: Mesh, instrument: str, finish: QVector4D) -> None:
        colour: QColor = theme.instrument_colour(instrument)
        self._set("colour", QVector3D(colour.redF(), colour.greenF(), colour.blueF()))
        self._set("finish", finish)
        buffers = self._buffers[mesh]
        buffers.vertices.bind()
        buffers.indices.bind()
        gl, offset, stride = self._gl, 0, _FLOAT_BYTES * sum(_ATTRIBUTES.values())
        for location, width in enumerate(_ATTRIBUTES.values()):
            self._program.enableAttributeArray(location)
            self._program.setAttributeBuffer(location, gl.GL_FLOAT, offset, width, stride)
            offset += _FLOAT_BYTES * width
        self._calls.glDrawElements(
            gl.GL_TRIANGLES, buffers.count, gl.GL_UNSIGNED_SHORT, self._no_offset
        )


def _load_pyopengl() -> Any:
    """PyOpenGL's module for OpenGL 1.1, which has every call and constant needed here.

    All of `OpenGL.GL` takes four times as long to import, which the launch would show.
    """
    if QGuiApplication.platformName() == "xcb":
        # In a Wayland session it would choose EGL, although Qt runs on X11.
        os.environ.setdefault("PYOPENGL_PLATFORM", "glx")
    try:
        import OpenGL

        # It would raise for harmless errors that Qt's own calls have left behind.
        OpenGL.ERROR_CHECKING = False
        from OpenGL.raw.GL.VERSION import GL_1_1
    except Exception as error:  # What a missing library raises differs from version to version.
        raise NoOpenGL from error
    if not GL_1_1.glGetString:
        raise NoOpenGL
    return GL_1_1


def _buffer(kind: QOpenGLBuffer.Type, data: bytes) -> QOpenGLBuffer:
    buffer = QOpenGLBuffer(kind)
    buffer.create()
    buffer.bind()
    buffer.allocate(data, len(data))
    return buffer
