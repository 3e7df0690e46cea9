namespace OnlineSme.Records.Selection;

/// <summary>Deals the model's columns out to several arrays.</summary>
internal static class ColumnSharing
{
    /// <summary>The columns of I (0) or of Q (1), of all channels.</summary>
    public static int[] OfQuadrature(RecordShape shape, int quadrature) =>
        [.. Enumerable.Range(0, shape.Columns / 2).Select(channel => (2 * channel) + quadrature)];

    /// <summary>For each array, the model's columns that it holds.</summary>
    public static List<int[]> Deal(List<PickedArray> arrays, RecordShape shape)
    {
        if (arrays is [var i, var q] && shape.Columns % 2 == 0 && !i.Element.IsComplex && !q.Element.IsComplex
            && Quadratures.Pairs(arrays, array => array.Part.Array.Name).Any())
        {
            return [OfQuadrature(shape, 0), OfQuadrature(shape, 1)];
        }

        var shares = new List<int[]>();
        var first = 0;
        foreach (var width in Widths(arrays, shape))
        {
            shares.Add([.. Enumerable.Range(first, width)]);
            first += width;
        }

        return shares;
    }

    // A complex array counts twice where the model has the columns for that.
    private static IEnumerable<int> Widths(List<PickedArray> arrays, RecordShape shape)
    {
        var parts = arrays.Sum(array => array.Element.Parts);
        if (shape.Columns % parts == 0)
        {
            return arrays.Select(array => shape.Columns / parts * array.Element.Parts);
        }

        return shape.Columns % arrays.Count == 0
            ? arrays.Select(_ => shape.Columns / arrays.Count)
            : throw new InvalidDataException(
                $"--dataset lists {arrays.Count} arrays as the columns, but the model's shots have {shape}:"
                + DatasetNames.List(arrays.ConvertAll(array => array.Part)));
    }
}
