import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;

/** Runs a query with bound parameters, often enough for the driver to prepare it on the server. */
class Client {
    public static void main(String[] arguments) throws Exception {
        try (Connection connection = DriverManager.getConnection(arguments[0]);
                PreparedStatement query = connection.prepareStatement(arguments[1])) {
            query.setString(1, "t");
            query.setString(2, "x");
            query.setString(3, "y");
            query.setDouble(4, 0.5);
            query.setInt(5, 100);
            for (int run = 0; run < 8; run++) {
                try (ResultSet rule = query.executeQuery()) {
                    rule.next();
                    System.out.println(rule.getBigDecimal("low") + "|" + rule.getLong("row_count")
                            + "|" + rule.getString("predicate"));
                }
            }
        }
    }
}
