"""Making a curved grid's nodes: from functions, arrays or a Plot3D file, or round an outline."""
