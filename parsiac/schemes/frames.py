"""The directions normal and tangential to a face, on a curved grid."""

from dataclasses import dataclass

from parsiac.machine.arithmetic import Record
from parsiac.machine.fields import Field, Fields
from parsiac.machine.values import Number, Real


class Normal(Fields):
    """A unit vector, with its components in the order in which a line has its momenta."""

    cosine = Field()
    sine = Field()
    size = Field()  # of what it belongs to, such as a face's area


@dataclass(frozen=True)
class Frame:
    """Takes a gas's fields, whose second and third are a vector, into a face's own components and
    out again. On a rectilinear grid they are the same."""

    def into(self, fields: Record, first: int = 1) -> Record:
        """`first` is where the vector begins."""
        return fields

    def out_of(self, fields: Record, first: int = 1) -> Record:
        return fields

    def crosswise(self) -> "Frame":
        """For fields in the other direction's order. The normal component then comes second."""
        return self


@dataclass(frozen=True)
class TurnedFrame(Frame):
    cosine: Real
    sine: Real

    @classmethod
    def of(cls, normal: Fields) -> "TurnedFrame":
        cosine, sine, *_ = normal
        return cls(cosine, sine)

    def _turned(self, fields: Record, first: int, sine: Number) -> Record:
        a, b = fields[first : first + 2]
        along, across = self.cosine * a + sine * b, self.cosine * b - sine * a
        return fields.with_entry(first, along).with_entry(first + 1, across)

    def into(self, fields: Record, first: int = 1) -> Record:
        return self._turned(fields, first, self.sine)

    def out_of(self, fields: Record, first: int = 1) -> Record:
        return self._turned(fields, first, -self.sine)

    def crosswise(self) -> "TurnedFrame":
        return TurnedFrame(self.cosine, -self.sine)
